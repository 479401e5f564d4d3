"""Files on a cluster's file system, which only the JVM can open, on their way to executors.

No row that Spark carries may be large, or an executor of the default size runs out of memory.
"""

from __future__ import annotations

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import groupby, pairwise
from typing import TYPE_CHECKING
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core import nested
from srcsel.core.text import mask
from srcsel.read.columnar_table import ColumnarTable
from srcsel.read.file_table import FileTable
from srcsel.read.locate import GLOB_CHARACTERS, File
from srcsel.read.text_table import TextTable

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from srcsel.engine.spark.engine import SparkEngine

_PIECE_SCHEMA = "file int, start long, end long, content binary"
WHOLE = -1
"""As the end of a piece."""
_MOST_ROW_BYTES = 2_000_000_000
"""A JVM's array holds no more."""
_HEAP_PER_ROW_BYTE = 16
"""A row is copied about four times on its way to Python, and Spark's cache needs its share."""
_HADOOP_CODECS = {".gz": "gzip", ".bz2": "bzip2"}
"""Those that need no native library."""


@dataclass(frozen=True)
class Routes:
    """Files, grouped by the way in which Spark fetches them."""

    whole: list[FileTable]
    """Fetched as bytes."""
    as_lines: list[FileTable]
    """Fetched as stretches of lines."""
    by_spark: list[ColumnarTable]
    """Too large for a row, and decoded by Spark's own reader."""
    on_driver: list[FileTable]

    @property
    def in_pieces(self) -> list[FileTable]:
        return [*self.whole, *self.as_lines]


def routes(engine: SparkEngine, tables: list[FileTable], piece_bytes: int) -> Routes:
    """Return the tables, grouped by the way in which Spark can fetch each."""
    found, most = Routes([], [], [], []), _most_row_bytes(engine)
    for table in tables:
        is_large = table.file.size > min(piece_bytes, most)
        if not _spark_sees(table.file):
            found.on_driver.append(table)
        elif is_large and isinstance(table, TextTable) and _spark_reads_lines(table):
            found.as_lines.append(replace(table, compression=None))
        elif is_large and isinstance(table, ColumnarTable) and table.spark_scan:
            found.by_spark.append(table)
        else:
            (found.whole if table.file.size <= most else found.on_driver).append(table)
    return found


def _spark_reads_lines(table: TextTable) -> bool:
    """Return whether Spark can fetch its lines. Hadoop decompresses by suffix alone."""
    suffix = posixpath.splitext(table.file.name)[1]
    return table.in_lines and _HADOOP_CODECS.get(suffix) == table.compression


def _most_row_bytes(engine: SparkEngine) -> int:
    from pyspark.errors import PySparkException

    try:
        memory = str(engine.spark.conf.get("spark.executor.memory", "1g"))
        cores = int(engine.spark.conf.get("spark.executor.cores", "1") or 1)
    except (PySparkException, ValueError):  # a managed service may keep its settings to itself
        memory, cores = "1g", 1
    found = re.match(r"(\d+)([kmgt]?)", memory.lower())
    heap = int(found[1]) << 10 * "bkmgt".index(found[2] or "m") if found else 1 << 30
    return min(_MOST_ROW_BYTES, heap // max(1, cores) // _HEAP_PER_ROW_BYTE)


def _spark_sees(file: File) -> bool:
    """Return whether Spark finds it: it skips _ and dot names, and takes some for globs."""
    odd = GLOB_CHARACTERS.search(file.path) or any(mark in file.name for mark in "%#:")
    return not odd and not file.name.startswith(("_", "."))


def pieces(engine: SparkEngine, found: Routes, piece_bytes: int) -> DataFrame:
    """Return the pieces of `Routes.in_pieces`, as a frame of `_PIECE_SCHEMA`."""
    frames, path = [], "_metadata.file_path AS path"
    if whole := [table.file.path for table in found.whole]:
        contents = engine.spark.read.format("binaryFile").load(whole)
        frames.append(contents.selectExpr(path, "0L AS start", "content"))
    if large := [table.file.path for table in found.as_lines]:
        lines = engine.spark.read.text(large, lineSep="\n")
        line = "concat(CAST(value AS binary), X'0A') AS content"
        frames.append(lines.selectExpr(path, "_metadata.file_block_start AS start", line))
    parts = reduce(lambda first, second: first.union(second), frames)
    rows = parts.mapInArrow(partial(_rejoined, found.in_pieces, piece_bytes), _PIECE_SCHEMA)
    # Pinned, since Spark might cut the files elsewhere for the second job.
    return engine.pin(rows) if large else rows


def scans(
    engine: SparkEngine, tables: list[ColumnarTable]
) -> Iterator[tuple[DataFrame, list[ColumnarTable]]]:
    """Yield a frame for each set of files with the same columns: `path`, `line` and the roles."""
    alike = defaultdict(list)
    for table in tables:
        if scan := table.spark_scan:
            alike[scan, tuple(table.paths.items())].append(table)
    for (scan, paths), some in alike.items():
        reader = engine.spark.read.format(scan.format).options(**dict(scan.options))
        frame = reader.schema(scan.schema).load([table.file.path for table in some])
        roles = (f"{nested.spark_name(path)} AS {role}" for role, path in paths)
        origin = ("_metadata.file_path AS path", f"{scan.row_index} + 1 AS line")
        yield frame.selectExpr(*origin, *roles), some


def _within_storage(path: str) -> str:
    """Return the path without the scheme and host that Spark adds to it."""
    inner = re.sub(r"^[A-Za-z][\w+.-]*:(//[^/]*)?", "", path)
    return posixpath.normpath("/" + inner.lstrip("/"))


def _runs(batch: pa.RecordBatch, column: str) -> Iterator[pa.RecordBatch]:
    """Yield the stretches of rows that are equal in this column."""
    cells = batch[column]
    changes = np.flatnonzero(mask(pc.not_equal(cells[1:], cells[:-1]))) + 1
    return (batch[first:end] for first, end in pairwise([0, *changes.tolist(), len(batch)]))


def by_file(
    tables: Sequence[FileTable], batches: Iterable[pa.RecordBatch]
) -> Iterator[tuple[int, pa.RecordBatch]]:
    """Yield the stretches of rows with one `path`, each with its table's place."""
    places = {_within_storage(table.file.path): at for at, table in enumerate(tables)}
    for batch in filter(len, batches):
        for rows in _runs(batch, "path"):
            path = _within_storage(rows["path"][0].as_py())
            yield places[unquote(path) if unquote(path) in places else path], rows


def _piece_row(file: int, start: int, end: int, content: bytes | None) -> pa.RecordBatch:
    kinds = {"file": pa.int32(), "start": pa.int64(), "end": pa.int64(), "content": pa.binary()}
    return pa.record_batch([[file], [start], [end], [content]], schema=pa.schema(kinds))


def _rejoined(
    tables: list[FileTable], piece_bytes: int, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """Yield pieces made from each of Spark's splits, whose lines come one after another.

    Only the order of their starts matters, so a split's later pieces count up from its start.
    """
    runs = (
        ((file, lines["start"][0].as_py()), b"".join(lines["content"].to_pylist()))
        for file, rows in by_file(tables, batches)
        for lines in _runs(rows, "start")
    )
    for (file, start), parts in groupby(runs, key=lambda run: run[0]):
        held = bytearray()
        for _, content in parts:
            if len(held) >= piece_bytes:
                yield _piece_row(file, start, WHOLE, bytes(held))
                start, held = start + 1, bytearray()
            held += content
        yield _piece_row(file, start, WHOLE, bytes(held))

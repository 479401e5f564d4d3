"""Tables that the engine reads and writes itself: their addresses, and whether it is to be trusted
to see the files that the driver sees."""

from __future__ import annotations

import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from functools import partial
from typing import TYPE_CHECKING
from urllib.parse import quote

import pyarrow as pa
from pyarrow import parquet

from srcsel.core.errors import first_line
from srcsel.core.tables import ResultTable, loaded
from srcsel.engine.choice import EngineChoice
from srcsel.engine.engine import Engine
from srcsel.engine.storage import Stat, Storage

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession
    from pyspark.sql.connect.session import SparkSession as ConnectSession

_ROW_GROUP_BYTES = 4 << 20
"""A row group's size: 1/32 of Parquet's default, so that a query of an index can skip most."""


def uri_to_write(engine: Engine, storage: Storage, path: str, file_format: str) -> str:
    """Spark takes the text as it is; Sail takes it for a URL."""
    if not engine.is_sail or not storage.is_local or quote(path, safe="/:=") == path:
        return storage.uri(path)
    if file_format == "delta" and os.name == "posix":
        # Sail 0.7 escapes a Delta table's path once more, and writes to a folder of that name.
        os.makedirs(path, exist_ok=True)
        link = os.path.join(engine.scratch_folder(), uuid.uuid4().hex)
        os.symlink(path, link)
        path = link
    return storage.uri(quote(path, safe="/:="))


def uri_to_read(engine: Engine, storage: Storage, path: str, file_format: str) -> str:
    """Return the path's address for reading, escaped since Spark takes it for a pattern."""
    if engine.is_sail or file_format == "delta":
        return uri_to_write(engine, storage, path, file_format)
    return storage.uri(re.sub(r"[\\*?\[\]{}]", r"\\\g<0>", path))


def read_table(
    engine: Engine, storage: Storage, path: str, file_format: str, schema: str | None = None
) -> DataFrame:
    """Return a Parquet or Delta table. `schema` saves Spark a job; a Delta table has its own."""
    reader = engine.spark.read.format(file_format)
    if schema and file_format != "delta":
        reader = reader.schema(schema)
    return reader.load(uri_to_read(engine, storage, path, file_format))


def write_table(
    engine: Engine, frame: DataFrame, file_format: str, storage: Storage, path: str
) -> None:
    """Write a new Parquet or Delta table, and fail unless the driver can then open its files."""
    writer = frame.write.format(file_format)
    if not engine.is_sail:
        writer = writer.option("parquet.block.size", _ROW_GROUP_BYTES)
    writer.save(uri_to_write(engine, storage, path, file_format))
    rows = 0
    for file in _data_files(storage, path):
        try:
            with storage.open(file.path) as stream:
                rows += parquet.read_metadata(stream).num_rows
        except pa.ArrowInvalid as error:
            raise OSError(f"{file.path} does not read back: {first_line(error)}") from error
    if not rows and frame.take(1):
        raise OSError(f"the engine wrote {path}, but its rows are not to be seen from here")


def in_session(table: ResultTable, spark: SparkSession | ConnectSession | None) -> DataFrame:
    """Return a result table as a DataFrame of this session, or else of srcsel's own."""
    if not isinstance(table, pa.Table):
        frame = table.frame()
        if spark is None or spark is frame.sparkSession:
            return frame
    with closing(Engine(EngineChoice(), spark)) as engine:
        return engine.frame(loaded(table))


def _data_files(storage: Storage, path: str) -> Iterator[Stat]:
    for child in storage.children(path):
        if child.name.startswith((".", "_")):
            continue
        if child.is_folder:
            yield from _data_files(storage, child.path)
        elif child.name.endswith(".parquet"):
            yield child


def require_shared(engine: Engine, storage: Storage, folder: str) -> None:
    """Fail unless the server and the executors see a file that the driver writes there."""
    if engine.is_one_machine or (engine.is_classic and not storage.is_local):
        return
    # In the nearest folder that exists, so that a refusal leaves nothing behind.
    while storage.is_local and folder and storage.stat(folder) is None:
        folder = folder.rpartition("/")[0]
    probe = f"{folder}/srcsel-probe-{uuid.uuid4().hex}"
    with storage.create(probe) as stream:
        stream.write(b"probe\n")
    try:
        shared = engine.is_classic or _server_reads(engine, storage, probe)
        if shared and storage.is_local:
            tasks = 2 * engine.parallelism
            answers = engine.spark.range(tasks, numPartitions=tasks).mapInArrow(
                partial(_sees, probe), "seen boolean"
            )
            shared = all(engine.collect(answers)["seen"].to_pylist())
    finally:
        with suppress(OSError):
            storage.delete(probe)
    if not shared:
        others = "the executors" if engine.is_classic else "the Spark Connect server"
        raise OSError(
            f"it is not shared with {others}, where the tables are written. Give `out` a place "
            "that both see, such as hdfs://…, s3a://… or a shared mount. Nothing was changed."
        )


def _server_reads(engine: Engine, storage: Storage, path: str) -> bool:
    try:
        return bool(read_table(engine, storage, path, "text").take(1))
    except Exception as error:
        if re.search("PATH_NOT_FOUND|FILE_NOT_EXIST|FileNotFound", str(error)):
            return False
        raise OSError(f"the server can't read there: {first_line(error)}") from error


def _sees(path: str, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for _ in batches:
        yield pa.RecordBatch.from_pydict({"seen": pa.array([os.path.exists(path)])})

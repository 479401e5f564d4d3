"""Read large files in parallel, with the same parsers as small ones.

Spark's CSV reader can't be used: it matches columns by position, knows few encodings, and differs
between engines. So Spark only hands out pieces of bytes. A first job surveys them, for the
encoding, the line numbers, and any quoted cell that a cut went through. A second parses them.
"""

from __future__ import annotations

import io
import pickle
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from typing import IO, TYPE_CHECKING, Any, Protocol
from urllib.parse import unquote, urlsplit

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.errors import InputError
from srcsel.engine.storage import Storage
from srcsel.read.columns import Layout
from srcsel.read.decoding import UNSETTLED, ByteCount
from srcsel.read.forms import Form, Survey, reading

if TYPE_CHECKING:
    from srcsel.engine.engine import Engine

PIECE_BYTES = 32_000_000
_MOST_WHOLE_BYTES = 2_000_000_000
_PIECES = "file int, start long, end long, content binary"
_WHOLE = -1


class Consumer(Protocol):
    """Turns tables, each with its file's label, into the rows of a DataFrame."""

    @property
    def schema(self) -> str: ...

    def __call__(self, tables: Iterable[tuple[str, pa.Table]]) -> Iterator[pa.RecordBatch]: ...


def settled(form: Form, surveys: Iterable[Survey]) -> Form:
    if form.encoding != UNSETTLED:
        return form
    counts = [survey.byte_count for survey in surveys]
    total = ByteCount(sum(each.utf8 for each in counts), sum(each.other for each in counts))
    return replace(form, encoding=total.encoding(form.file.label))


def opens_directly(engine: Engine, storage: Storage) -> bool:
    """Whether executors open the files themselves. Otherwise Spark fetches the bytes."""
    return storage.is_local or engine.is_sail


def read_in_parallel(
    engine: Engine, storage: Storage, forms: list[Form], consumer: Consumer
) -> tuple[Any, list[Form]]:
    """A DataFrame of the consumer's rows, and the forms with their encodings settled."""
    direct = storage if opens_directly(engine, storage) else None
    pieces = _pieces(engine, direct, forms)
    surveys: dict[int, dict[int, Survey]] = defaultdict(dict)
    if any(form.parser for form in forms):
        found = pieces.mapInArrow(partial(_survey, direct, forms), "survey binary").toArrow()
        for file, start, survey in map(pickle.loads, found["survey"].to_pylist()):
            surveys[file][start] = survey
    lines_before, cut = {}, set()
    for file, by_start in surveys.items():
        starts, lines = sorted(by_start), 0
        for start in starts:
            lines_before[file, start] = lines
            lines += by_start[start].lines
        if any(by_start[start].ends_in_quotes for start in starts[:-1]):
            cut.add(file)
    forms = [settled(form, surveys[file].values()) for file, form in enumerate(forms)]
    if cut:
        uncut = [
            replace(form, splittable=form.splittable and at not in cut)
            for at, form in enumerate(forms)
        ]
        return read_in_parallel(engine, storage, uncut, consumer)
    parse = partial(_parse, direct, forms, lines_before, consumer)
    return pieces.mapInArrow(parse, consumer.schema), forms


def _pieces(engine: Engine, direct: Storage | None, forms: list[Form]) -> Any:
    large = {
        at for at, form in enumerate(forms) if form.splittable and form.file.size > PIECE_BYTES
    }
    if direct is not None:
        ranges = [(at, 0, _WHOLE) for at in range(len(forms)) if at not in large]
        for at in large:
            size = forms[at].file.size
            ranges += [(at, start, start + PIECE_BYTES) for start in range(0, size, PIECE_BYTES)]
        tasks = max(4 * engine.parallelism, sum(form.file.size for form in forms) // PIECE_BYTES)
        numbers = engine.spark.range(len(ranges), numPartitions=min(len(ranges), tasks))
        return numbers.mapInArrow(partial(_listed, ranges), _PIECES)
    large = {at for at in large if forms[at].parser}
    files = {_key(form.file.path): at for at, form in enumerate(forms)}
    whole = [form.file for at, form in enumerate(forms) if at not in large]
    frames = []
    for file in whole:
        if file.size > _MOST_WHOLE_BYTES:
            raise InputError(
                f"{file.label} can't be cut into pieces (it is compressed or UTF-16, or has line "
                f"breaks inside cells) and is over {_MOST_WHOLE_BYTES:,} bytes. Split it."
            )
    if whole:
        contents = engine.spark.read.format("binaryFile").load([file.path for file in whole])
        frames.append(contents.selectExpr("path", "0L AS start", "content"))
    if large:
        lines = engine.spark.read.text([forms[at].file.path for at in large], lineSep="\n")
        origin = ("_metadata.file_path AS path", "_metadata.file_block_start AS start")
        frames.append(lines.selectExpr(*origin, "concat(CAST(value AS binary), X'0A') AS content"))
    parts = frames[0].union(frames[1]) if len(frames) > 1 else frames[0]
    pieces = parts.mapInArrow(partial(_rejoined, files), _PIECES)
    # Pinned, since Spark might cut the files elsewhere for the second job.
    return engine.pin(pieces) if large else pieces


def _key(path: str) -> str:
    parts = urlsplit(path.replace("#", "%23"))
    return f"{parts.hostname or ''}{parts.path.replace('%23', '#')}"


def _piece(file: int, start: int, end: int, content: bytes | None) -> pa.RecordBatch:
    kinds = {"file": pa.int32(), "start": pa.int64(), "end": pa.int64(), "content": pa.binary()}
    return pa.record_batch([[file], [start], [end], [content]], pa.schema(kinds))


def _listed(ranges: list[tuple[int, int, int]], batches: Iterable[Any]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for number in batch["id"].to_pylist():
            file, start, end = ranges[number]
            yield _piece(file, start, end, None)


def _rejoined(files: dict[str, int], batches: Iterable[Any]) -> Iterator[pa.RecordBatch]:
    """One row for each of Spark's splits, whose lines come one after another."""

    def runs() -> Iterator[tuple[tuple[str, int], bytes]]:
        for batch in filter(len, batches):
            paths, starts = batch["path"], batch["start"].to_numpy()
            moved = pc.not_equal(paths[1:], paths[:-1]).to_numpy(zero_copy_only=False)
            edges = [0, *(np.flatnonzero(moved | (np.diff(starts) != 0)) + 1).tolist(), len(batch)]
            for first, end in pairwise(edges):
                content = b"".join(batch["content"][first:end].to_pylist())
                yield (paths[first].as_py(), int(starts[first])), content

    for (path, start), parts in groupby(runs(), key=lambda run: run[0]):
        file = files[_key(path)] if _key(path) in files else files[_key(unquote(path))]
        yield _piece(file, start, _WHOLE, b"".join(content for _, content in parts))


def _opened(
    storage: Storage | None, forms: list[Form], batches: Iterable[Any]
) -> Iterator[tuple[int, int, int, IO[bytes]]]:
    for piece in (piece for batch in batches for piece in batch.to_pylist()):
        at, start, end = piece["file"], piece["start"], piece["end"]
        if storage is None:
            yield at, start, end, io.BytesIO(piece["content"])
            continue
        with reading(forms[at].file.label), storage.open(forms[at].file.path) as stream:
            if end == _WHOLE or forms[at].parser is None:
                yield at, start, end, stream
                continue
            first, last = _line_start(stream, start), _line_start(stream, end)
            stream.seek(first)
            yield at, start, end, io.BytesIO(stream.read(last - first))


def _line_start(stream: IO[bytes], offset: int) -> int:
    """Of the first line that starts at or after the offset."""
    if offset == 0:
        return 0
    at = min(offset - 1, stream.seek(0, io.SEEK_END))
    stream.seek(at)
    while data := stream.read(1 << 16):
        if b"\n" in data:
            return at + data.index(b"\n") + 1
        at += len(data)
    return at


def _survey(storage: Storage | None, forms: list[Form], batches: Iterable[Any]) -> Iterator[Any]:
    for at, start, _, stream in _opened(storage, forms, batches):
        if forms[at].parser:
            found = (at, start, forms[at].survey(stream, start == 0))
            yield pa.record_batch({"survey": [pickle.dumps(found)]})


def _parse(
    storage: Storage | None,
    forms: list[Form],
    lines_before: dict[tuple[int, int], int],
    consumer: Consumer,
    batches: Iterable[Any],
) -> Iterator[pa.RecordBatch]:
    def tables() -> Iterator[tuple[str, pa.Table]]:
        for at, start, end, stream in _opened(storage, forms, batches):
            form = forms[at]
            if form.parser is None and end != _WHOLE:
                read = form.read_row_groups(stream, start, end)
            else:
                read = form.read(stream, lines_before.get((at, start), 0))
            yield from ((form.file.label, table) for table in read)

    return consumer(tables())


def from_batches(
    layout: Layout, label: str, consumer: Consumer, batches: Iterable[Any]
) -> Iterator[pa.RecordBatch]:
    """For a DataFrame with a column for each role."""
    columns = ({role: batch[role] for role in layout.positions} for batch in batches)
    return consumer((label, layout.from_typed(each, None, label)) for each in columns)

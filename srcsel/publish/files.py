"""Tables and documents as the bytes of a file."""

from __future__ import annotations

import hashlib
import io
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import IO, TYPE_CHECKING, TypeAlias

import pyarrow as pa
from pyarrow import parquet

from srcsel.core.tables import Part, ResultTable
from srcsel.engine.storage import Storage
from srcsel.publish.csv_text import header_and_rows

if TYPE_CHECKING:
    from typing_extensions import Buffer

Writer: TypeAlias = Callable[[IO[bytes]], object]
Document: TypeAlias = str | Mapping[str, object]
"""Text, or what JSON can hold."""

_STRETCH_ROWS = 1 << 18
"""Keeps the text in memory to some tens of megabytes."""


def as_json(document: Mapping[str, object]) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def text_of(document: Document) -> str:
    return document if isinstance(document, str) else as_json(document)


def document_writer(document: Document) -> Writer:
    return lambda stream: stream.write(text_of(document).encode())


def table_writer(table: ResultTable, file_format: str) -> Writer:
    return partial(_write_parquet if file_format == "parquet" else _write_csv, table)


def _parts(table: ResultTable, finish: Callable[[pa.Table], Part]) -> Iterator[Part]:
    if not isinstance(table, pa.Table):
        return table.parts(finish)
    starts = range(0, max(1, len(table)), _STRETCH_ROWS)
    return (finish(table.slice(start, _STRETCH_ROWS)) for start in starts)


def _write_csv(table: ResultTable, stream: IO[bytes]) -> None:
    for at, (header, rows) in enumerate(_parts(table, header_and_rows)):
        if at == 0:
            stream.write(header)
        stream.write(rows)


def _write_parquet(table: ResultTable, stream: IO[bytes]) -> None:
    with ExitStack() as closing:
        writer = None
        for part in _parts(table, pa.Table.combine_chunks):
            writer = writer or closing.enter_context(
                parquet.ParquetWriter(stream, part.schema, store_schema=False)
            )
            if len(part):
                writer.write_table(part.cast(writer.schema))


@dataclass(frozen=True)
class Written:
    size: int
    sha256: str


class _Measuring(io.RawIOBase):
    def __init__(self, stream: IO[bytes]) -> None:
        self.stream, self.size, self.digest = stream, 0, hashlib.sha256()

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self.size

    def write(self, data: Buffer) -> int:
        view = memoryview(data)
        self.stream.write(view)
        self.digest.update(view)
        self.size += view.nbytes
        return view.nbytes


def write_file(storage: Storage, path: str, write: Writer) -> Written:
    """Write a file and return what was written. Fail unless storage shows its full size."""
    with storage.create(path) as stream:
        measuring = _Measuring(stream)
        with io.BufferedWriter(measuring) as buffered:
            write(buffered)
    storage.sync(path)
    stat = storage.stat(path)
    if stat is None or stat.size != measuring.size:
        raise OSError(f"{path} was written, but is missing or cut short")
    return Written(measuring.size, measuring.digest.hexdigest())


def sha256_of(storage: Storage, path: str) -> str:
    digest = hashlib.sha256()
    with storage.open(path) as stream:
        while part := stream.read(1 << 22):
            digest.update(part)
    return digest.hexdigest()

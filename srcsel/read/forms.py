"""A file's form, once it is known: enough to read the file, or a piece of it, anywhere."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO

import pyarrow as pa
from pyarrow import parquet

from srcsel.core.errors import InputError, first_line
from srcsel.read import decoding
from srcsel.read.columns import Layout
from srcsel.read.delimited import CHUNK_CHARACTERS, Delimited, whole_rows
from srcsel.read.locate import File
from srcsel.read.records import Records

_BATCH_ROWS = 1_000_000


@contextmanager
def reading(label: str) -> Iterator[None]:
    """Name the file in whatever goes wrong while reading it."""
    try:
        yield
    except UnicodeError as error:
        encoding = getattr(error, "encoding", "text").replace("charmap", "in a Windows code page")
        raise InputError(
            f"{label} is not valid {encoding}. Name its encoding with `encoding`."
        ) from None
    except (OSError, EOFError, zlib.error, pa.ArrowException) as error:
        reason = getattr(error, "strerror", None) or first_line(error)
        raise InputError(f"{label} can't be read: {reason}") from None


@dataclass
class Survey:
    """What one pass over a piece of text tells."""

    lines: int = 0
    ends_in_quotes: bool = False
    byte_count: decoding.ByteCount = field(default_factory=decoding.ByteCount)


@dataclass(frozen=True)
class Form:
    file: File
    kind: str
    layout: Layout
    parser: Delimited | Records | None = None
    """For text."""
    compression: str | None = None
    encoding: str = "utf-8"
    skipped_lines: int = 0
    splittable: bool = False
    table: pa.Table | None = None
    """For kinds that were read whole to learn their form."""
    details: dict[str, object] = field(default_factory=dict)

    def _text(self, stream: IO[bytes], at_start: bool) -> IO[str]:
        text = decoding.text_stream(decoding.decompressed(stream, self.compression), self.encoding)
        for _ in range(self.skipped_lines if at_start else 0):
            text.readline()
        return text

    def survey(self, stream: IO[bytes], at_start: bool = True) -> Survey:
        found = Survey(self.skipped_lines if at_start else 0)
        with reading(self.file.label):
            text = decoding.text_stream(
                decoding.decompressed(stream, self.compression), self.encoding
            )
            for _ in range(found.lines):
                found.byte_count.add(text.readline())
            dialect = self.parser.dialect if isinstance(self.parser, Delimited) else None
            chunks: Iterator[str] = iter(lambda: text.read(CHUNK_CHARACTERS), "")
            if dialect and self.splittable:
                chunks = (
                    rows for _, rows in whole_rows(text, dialect, 1 + found.lines, self.file.label)
                )
            last = ""
            for last in chunks:
                found.lines += last.count("\n")
                found.byte_count.add(last)
            found.ends_in_quotes = bool(dialect and last and not dialect.complete_until(last))
        return found

    def read(self, stream: IO[bytes], lines_before: int = 0) -> Iterator[pa.Table]:
        """`lines_before` is zero for a whole file, and for its first piece."""
        if self.parser is None:
            yield from self.read_row_groups(stream, 0, None)
            return
        with reading(self.file.label):
            first = (lines_before or self.skipped_lines) + 1
            yield from self.parser.read(
                self._text(stream, not lines_before), first, self.file.label
            )

    def read_row_groups(self, stream: IO[bytes], start: int, end: int | None) -> Iterator[pa.Table]:
        """Of a Parquet file: those that fall within these bytes, were they all of one size."""
        names = {role: self.layout.header[at] for role, at in self.layout.positions.items()}
        with reading(self.file.label):
            # Parquet mostly stores text as a dictionary, which is the form wanted here too.
            schema = parquet.read_schema(stream)
            repeating = [
                name
                for role, name in names.items()
                if role != "source" and schema.field(name).type in (pa.string(), pa.large_string())
            ]
            file = parquet.ParquetFile(stream, read_dictionary=repeating)
            rows = [file.metadata.row_group(at).num_rows for at in range(file.num_row_groups)]
            first, last = (
                -(-len(rows) * at // self.file.size) for at in (start, end or self.file.size)
            )
            groups, line = range(len(rows))[first:last], 1 + sum(rows[:first])
            wanted = list({*names.values()})
            for batch in (
                file.iter_batches(_BATCH_ROWS, groups, wanted, use_threads=False) if groups else ()
            ):
                columns = {role: batch[name] for role, name in names.items()}
                yield self.layout.from_typed(columns, line, self.file.label)
                line += len(batch)

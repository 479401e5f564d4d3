"""Tables in text files, which are surveyed before they are parsed, and cut at line ends."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import IO, Protocol

import pyarrow as pa

from srcsel.core.errors import InputError, quoted
from srcsel.read import decoding
from srcsel.read.columns import MOST_CELL_CHARACTERS
from srcsel.read.failures import naming_failures
from srcsel.read.file_table import FileTable

CHUNK_CHARACTERS = 4 * MOST_CELL_CHARACTERS
"""Parsed at a time: a row of source, item, value and probability fits, however long they are."""


@dataclass
class TextFacts:
    """What one pass over a piece of text tells."""

    lines: int = 0
    ends_in_quotes: bool = False
    byte_count: decoding.ByteCount = field(default_factory=decoding.ByteCount)
    doubts: dict[str, tuple[int, str]] = field(default_factory=dict)
    """For each way of reading rows that the user should check: how many, and the first."""

    def add(self, text: str) -> None:
        self.lines += text.count("\n")
        self.byte_count.add(text)

    def doubt(self, kind: str, row: str, count: int = 1) -> None:
        before, first = self.doubts.get(kind, (0, row[:200]))
        self.doubts[kind] = before + count, first


class Parser(Protocol):
    """Turns the text of one format into tables."""

    def read(self, stream: IO[str], line: int, label: str) -> Iterator[pa.Table]:
        """Yield the stream's rows. `line` is the number of its first line."""

    def survey(self, stream: IO[str], found: TextFacts, label: str) -> None:
        """Add all of the stream to `found`."""
        while chunk := stream.read(CHUNK_CHARACTERS):
            found.add(chunk)


def too_long(label: str, line: int) -> InputError:
    return InputError(
        f"{label}, line {line:,}: a cell is over the limit of {MOST_CELL_CHARACTERS:,} characters, "
        "or a quote opens and never closes."
    )


@dataclass(frozen=True, kw_only=True)
class TextTable(FileTable):
    """A table in a text file, with its encoding and its parser."""

    parser: Parser
    compression: str | None
    encoding: str
    in_lines: bool
    """Whether it may be cut at any line feed, once decompressed."""
    skipped_lines: int = 0
    keeps_returns: bool = False
    """Whether carriage returns reach the parser, rather than line feeds in their place."""

    def _text(self, stream: IO[bytes]) -> IO[str]:
        unpacked = decoding.decompressed(stream, self.compression)
        return decoding.text_stream(unpacked, self.encoding, keep_returns=self.keeps_returns)

    def survey(self, stream: IO[bytes], at_start: bool = True) -> TextFacts:
        found = TextFacts(self.skipped_lines if at_start else 0)
        with naming_failures(self.file.label):
            text = self._text(stream)
            for _ in range(found.lines):
                found.byte_count.add(text.readline())
            self.parser.survey(text, found, self.file.label)
        return found

    def surveyed(self, stream: IO[bytes]) -> TextTable:
        return self.with_surveys([self.survey(stream)])

    def with_surveys(self, surveys: Sequence[TextFacts]) -> TextTable:
        """Return the table, completed by the surveys of all its pieces, given in order."""
        total, label = TextFacts(), self.file.label
        for survey in surveys:
            total.byte_count += survey.byte_count
            for kind, (count, row) in survey.doubts.items():
                total.doubt(kind, row, count)
        encoding = self.encoding
        if encoding == decoding.UNSETTLED:
            encoding = total.byte_count.encoding(label)
        doubts = [
            f"{label}: {kind} ({count:,}, such as {quoted(decoding.settled_text(row, encoding))})."
            for kind, (count, row) in sorted(total.doubts.items())
        ]
        return replace(
            self,
            encoding=encoding,
            guesses={**self.guesses, "encoding": encoding},
            warnings=(*self.warnings, *doubts),
        )

    def read(self, stream: IO[bytes], lines_before: int = 0) -> Iterator[pa.Table]:
        """Yield the rows. `lines_before` is zero for a whole file, and for its first piece."""
        with naming_failures(self.file.label):
            text = self._text(stream)
            for _ in range(0 if lines_before else self.skipped_lines):
                text.readline()
            first = (lines_before or self.skipped_lines) + 1
            yield from self.parser.read(text, first, self.file.label)

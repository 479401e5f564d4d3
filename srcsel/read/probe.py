"""A file whose form is yet to be told."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import IO

from srcsel.core.errors import InputError
from srcsel.read import decoding
from srcsel.read.columns import Request, find_layout
from srcsel.read.layout import Layout
from srcsel.read.locate import File
from srcsel.read.text_table import CHUNK_CHARACTERS, Parser, TextTable, too_long

_SAMPLE_BYTES = 1 << 17
"""Holds `header.SAMPLE_ROWS` rows of up to 400 bytes."""
_FEWEST_SAMPLE_LINES = 100
"""Twice the rows that may stand above a header. With longer lines the sample is larger."""


@dataclass(frozen=True)
class Probe:
    """A file whose format is yet to be detected, with samples of its start."""

    request: Request
    file: File
    open: Callable[[], IO[bytes]]
    has_neighbour: Callable[[str], bool] = frozenset[str]().__contains__
    """Whether its folder holds a file of this name."""
    is_stored: bool = True
    """Whether it is read from storage, and was not unpacked into memory."""
    source: str | None = None
    """The source of all its claims, if the file's name is to give it."""

    @property
    def label(self) -> str:
        return self.file.label

    @property
    def given(self) -> dict[str, str]:
        """Return the columns that the file's path supplies."""
        named = {} if self.source is None else {"source": self.source}
        return self.file.partitions | named

    def layout(self, header: Sequence[str], has_header: bool = True) -> Layout:
        return find_layout(self.request, header, self.label, has_header, self.given)

    def is_named(self, *suffixes: str) -> bool:
        """Return whether its name ends in one of these suffixes, or in one more, such as .gz."""
        return bool(re.search(rf"\.({'|'.join(suffixes)})(\.\w+)?$", self.file.name, re.I))

    @cached_property
    def _start(self) -> tuple[str | None, bytes, bool]:
        with self.open() as stream:
            compression = decoding.compression_of(stream.read(8))
            stream.seek(0)
            unpacked, wanted = decoding.decompressed(stream, compression), _SAMPLE_BYTES
            sample = unpacked.read(wanted)
            lines = sample.count(b"\n") + sample.count(b"\r")
            if len(sample) == wanted and lines < _FEWEST_SAMPLE_LINES:
                sample += unpacked.read(2 * CHUNK_CHARACTERS)
                wanted += 2 * CHUNK_CHARACTERS
        if not sample:
            raise InputError(f"{self.label} is empty.")
        return compression, sample, len(sample) < wanted

    @property
    def compression(self) -> str | None:
        return self._start[0]

    @property
    def sample(self) -> bytes:
        """Return the first bytes, decompressed."""
        return self._start[1]

    @cached_property
    def encoding(self) -> str:
        named = self.request.overrides.get("encoding")
        return named or decoding.encoding_of(self.sample, self.label)

    def settled_encoding(self) -> str:
        """Return the file's encoding, which may take a pass over the whole file."""
        if self.encoding != decoding.UNSETTLED:
            return self.encoding
        count = decoding.ByteCount()
        with self.open() as stream:
            unpacked = decoding.decompressed(stream, self.compression)
            text = decoding.text_stream(unpacked, self.encoding)
            while chunk := text.read(CHUNK_CHARACTERS):
                count.add(chunk)
        return count.encoding(self.label)

    @cached_property
    def raw_text(self) -> str:
        """Return the sample as text, with its line ends as they are."""
        sample, encoding = self.sample, self.encoding
        if encoding == decoding.UNSETTLED:
            count = decoding.ByteCount()
            count.add(sample[: sample.rfind(b"\n") + 1 or None].decode(errors="surrogateescape"))
            encoding = count.likely_encoding(self.label)
        stream = decoding.text_stream(io.BytesIO(sample), encoding, False, keep_returns=True)
        return stream.read()

    @cached_property
    def text(self) -> str:
        """Return the sample as text, with line feeds."""
        return decoding.with_line_feeds(self.raw_text)

    @cached_property
    def lines(self) -> str:
        """Return `text` up to its last whole line."""
        if self._start[2]:
            return self.text.removesuffix("\n") + "\n"
        if "\n" not in self.text:
            raise too_long(self.label, 1)
        return self.text[: self.text.rindex("\n") + 1]

    def text_table(
        self,
        layout: Layout,
        parser: Parser,
        skipped_lines: int = 0,
        keeps_returns: bool = False,
        warnings: Iterable[str] = (),
        **guesses: object,
    ) -> TextTable:
        splits = decoding.splits_at_line_feeds(self.encoding) and b"\n" in self.sample
        return TextTable(
            file=self.file,
            layout=layout,
            guesses={"encoding": self.encoding, **guesses},
            warnings=tuple(warnings),
            splittable=splits and not self.compression,
            in_lines=splits,
            parser=parser,
            compression=self.compression,
            encoding=self.encoding,
            skipped_lines=skipped_lines,
            keeps_returns=keeps_returns,
        )

"""From a file's bytes to text: compression, encoding and line ends."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import re
from dataclasses import dataclass
from typing import IO, Any

import pyarrow as pa

from srcsel.core.errors import InputError

UNSETTLED = "unsettled"
"""UTF-8 or Windows-1252: only the whole file can tell."""

_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh91AY": "bzip2", b"\x28\xb5\x2f\xfd": "zstd"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_UTF8 = re.compile("[\udc80-\udcff]")


def compression_of(head: bytes) -> str | None:
    head = re.sub(rb"^BZh\d", b"BZh9", head)
    return next((name for magic, name in _COMPRESSIONS.items() if head.startswith(magic)), None)


def decompressed(stream: IO[bytes], compression: str | None) -> Any:
    if compression == "zstd":
        return io.BufferedReader(pa.CompressedInputStream(stream, "zstd"))
    if compression == "bzip2":
        return bz2.open(stream)
    return gzip.open(stream) if compression else stream


def encoding_of(sample: bytes, label: str) -> str:
    for mark, name in _MARKS.items():
        if sample.startswith(mark):
            return name
    head = sample[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8 > min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if even + odd > len(head) // 20:
        raise InputError(f"{label} is not text, Parquet or a workbook.")
    return UNSETTLED


def splits_at_line_feeds(encoding: str) -> bool:
    return encoding in (UNSETTLED, "utf-8", "ascii") or encoding.startswith(("cp125", "iso8859"))


def text_stream(stream: Any, encoding: str, strict: bool = True) -> IO[str]:
    """Every kind of line end comes out as a line feed."""
    if encoding == UNSETTLED:
        return io.TextIOWrapper(stream, "utf-8-sig", "surrogateescape")
    codec = "utf-8-sig" if encoding == "utf-8" else encoding
    return io.TextIOWrapper(stream, codec, "strict" if strict else "replace")


@dataclass
class ByteCount:
    """What speaks for and against UTF-8, in text read as `UNSETTLED`."""

    utf8: int = 0
    other: int = 0

    def add(self, text: str) -> None:
        if not text.isascii():
            other = len(_NOT_UTF8.findall(text))
            self.other += other
            self.utf8 += len(text) - len(text.encode("ascii", "ignore")) - other

    def encoding(self, label: str) -> str:
        if not self.other:
            return "utf-8"
        # Windows-1252 text seldom forms a valid UTF-8 sequence by chance.
        if self.utf8 * 20 > self.other:
            raise InputError(
                f"{label} is partly UTF-8 and partly something else ({self.other:,} stray bytes). "
                "Save it again as UTF-8, or name its encoding with `encoding`."
            )
        return "cp1252"

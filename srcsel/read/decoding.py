"""From a file's bytes to text: compression, encoding and line ends."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
from dataclasses import dataclass
from typing import IO, cast

import pyarrow as pa

from srcsel.core.errors import InputError

UNSETTLED = "unsettled"
"""UTF-8 or Windows-1252: only the whole file can tell."""

_COMPRESSIONS = {
    b"\x1f\x8b": "gzip",
    b"BZh91AY": "bzip2",
    b"\xfd7zXZ\0": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x04\x22\x4d\x18": "lz4",
}
COMPRESSION_SUFFIXES = ("gz", "bz2", "xz", "zst", "zstd", "lz4", "snappy")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UNREAD = {
    b"7z\xbc\xaf\x27\x1c": "a 7z archive",
    b"Rar!\x1a\x07": "a RAR archive",
    b"Obj\x01": "an Avro file",
    b"SQLite format 3\0": "an SQLite database",
    b"%PDF-": "a PDF document",
}
"""Too little of their starts is zero for them to be told from text that way."""
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_OTHER_SCRIPT = re.compile(
    r"([^\0-\x7f])(?!\1)[^\0-\x7f]{2,}|(?:[\udc81-\udc84\udc88-\udc90][^\0-\x3f]){2,}"
)
"""Western accents stand among ASCII letters. Other scripts make runs of high bytes, or, in
Shift JIS, of pairs that start with what is rare punctuation in Windows-1252."""
_SPLITTING = (
    *("cp125", "iso8859", "koi8", "cp932", "shift_jis", "euc_", "gb", "cp949", "cp950", "big5"),
)
"""Encodings without shift states, in which byte 10 is always a line feed."""


def compression_of(head: bytes) -> str | None:
    head = re.sub(rb"^BZh\d", b"BZh9", head)
    return next((name for magic, name in _COMPRESSIONS.items() if head.startswith(magic)), None)


def decompressed(stream: IO[bytes], compression: str | None) -> IO[bytes]:
    if compression in ("zstd", "lz4"):
        return io.BufferedReader(pa.CompressedInputStream(stream, compression))
    if compression == "bzip2":
        return bz2.open(stream)
    if compression == "xz":
        return lzma.open(stream)
    return cast(IO[bytes], gzip.open(stream)) if compression else stream


def encoding_of(sample: bytes, label: str) -> str:
    for mark, name in _MARKS.items():
        if sample.startswith(mark):
            return name
    for mark, name in _UNREAD.items():
        if sample.startswith(mark):
            raise InputError(f"{label} is {name}, which srcsel does not read.")
    # Latin text in UTF-16 has a zero in every other byte; binary files have them anywhere.
    head = sample[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8 > min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if even + odd > len(head) // 20:
        raise InputError(f"{label} is not text, nor in another format that srcsel reads.")
    return UNSETTLED


def splits_at_line_feeds(encoding: str) -> bool:
    return encoding in (UNSETTLED, "utf-8", "ascii") or encoding.startswith(_SPLITTING)


def text_stream(
    stream: IO[bytes], encoding: str, strict: bool = True, keep_returns: bool = False
) -> IO[str]:
    """Return the stream as text, with line feeds for all line ends unless `keep_returns`."""
    codec = "utf-8-sig" if encoding in ("utf-8", UNSETTLED) else encoding
    errors = "surrogateescape" if encoding == UNSETTLED else "strict" if strict else "replace"
    return io.TextIOWrapper(stream, codec, errors, "" if keep_returns else None)


def with_line_feeds(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def settled_text(text: str, encoding: str) -> str:
    """Return text that may have been read as `UNSETTLED`, in its real encoding."""
    if not _NOT_UTF8.search(text):
        return text
    return text.encode(errors="surrogateescape").decode(encoding, "replace")


def whole_text(content: bytes, label: str) -> str:
    """Return the text of a small file, whatever its compression and encoding."""
    content = decompressed(io.BytesIO(content), compression_of(content[:8])).read()
    encoding = encoding_of(content, label)
    if encoding == UNSETTLED:
        count = ByteCount()
        count.add(content.decode(errors="surrogateescape"))
        encoding = count.encoding(label)
    return text_stream(io.BytesIO(content), encoding).read()


@dataclass
class ByteCount:
    """What speaks for and against UTF-8 and Windows-1252, in text read as `UNSETTLED`."""

    utf8: int = 0
    other: int = 0
    other_script: int = 0
    """How many of those two stand as they would in no Western text."""

    def add(self, text: str) -> None:
        if text.isascii():
            return
        other = len(_NOT_UTF8.findall(text))
        self.other += other
        self.utf8 += _beyond_ascii(text) - other
        if other:
            runs = (run[0] for run in _OTHER_SCRIPT.finditer(text) if _NOT_UTF8.search(run[0]))
            self.other_script += sum(map(_beyond_ascii, runs))

    def __add__(self, more: ByteCount) -> ByteCount:
        return ByteCount(
            self.utf8 + more.utf8, self.other + more.other, self.other_script + more.other_script
        )

    def likely_encoding(self, label: str) -> str:
        """Return the encoding that a sample suggests. A few stray bytes decide nothing."""
        if 2 * self.other_script > self.utf8 + self.other:
            raise InputError(
                f"{label} is neither UTF-8 nor Western European text. Name its encoding with "
                "`encoding`, such as cp932 (Shift JIS), gb18030, big5, cp949 or cp1251."
            )
        return "cp1252" if self.other > self.utf8 else "utf-8"

    def encoding(self, label: str) -> str:
        if not self.other:
            return "utf-8"
        self.likely_encoding(label)
        # Windows-1252 text seldom forms a valid UTF-8 sequence by chance.
        if self.utf8 * 20 > self.other:
            raise InputError(
                f"{label} is partly UTF-8 and partly something else ({self.other:,} stray bytes). "
                "Save it again as UTF-8, or name its encoding with `encoding`."
            )
        return "cp1252"


def _beyond_ascii(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))

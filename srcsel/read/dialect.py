"""The grammar of delimited text: where its rows and cells end.

A cell is quoted if it starts with a quote and its closing quote ends the cell. Any other quote is
part of the text.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from srcsel.read import decoding

NO_DELIMITER = "\x1f"
"""For a file of one column, where a comma is part of the name."""
_COMMENT_START = r"#(?![^ #\r\n])"
_COMMENT = re.compile(_COMMENT_START)
_MAY_BE_COMMENT = re.compile(r"\n[ \t]*+#")
"""This matches `#1 Books` too, which a closer look then keeps."""


@dataclass(frozen=True)
class CsvDialect:
    """How a delimited file separates and quotes its cells, and how to split it into rows."""

    delimiter: str
    backslash: bool = False
    comments: bool = True

    @cached_property
    def _parts(self) -> dict[str, str]:
        inside = r'(?:[^"\\]++|\\[\s\S])*+' if self.backslash else r'(?:[^"]++|"")*+'
        pad = "" if self.delimiter == " " else " *+"
        comment = rf"{_COMMENT_START}[^\r\n]*+" if self.comments else "(?!)"
        return {"d": re.escape(self.delimiter), "inside": inside, "pad": pad, "comment": comment}

    def _pattern(self, template: str) -> re.Pattern[str]:
        return re.compile(template.format(**self._parts))

    @cached_property
    def _cell(self) -> re.Pattern[str]:
        """Return the pattern of one cell, quoted or not, with what ends it."""
        return self._pattern(r'{pad}"({inside})"{pad}([{d}\n])|([^{d}\n]*+)([{d}\n])')

    def is_comment(self, row: str) -> bool:
        """Return whether the row is surely a comment. `#1 Books` and `#tag` are not."""
        return self.comments and bool(_COMMENT.match(row))

    def complete_until(self, text: str) -> int:
        """Return where the last whole row ends, when more text may follow."""
        end = text.rfind("\n") + 1
        if '"' not in text or self.is_regular(text[:end]):
            return end
        cell = r'(?>{pad}"{inside}"{pad}(?=[{d}\r\n])|(?!{pad}"{inside}\Z)[^{d}\r\n]*+)'
        row = rf"(?>{{comment}}|{cell}(?:{{d}}{cell})*+)"
        rows = self._pattern(rf"(?:{row}(?:\r{row})*+\n)*+").match(text, 0, end)
        return rows.end() if rows else 0

    def with_line_feeds(self, text: str) -> str:
        """Return whole rows ending in line feeds. Carriage returns in quoted cells stay."""
        if "\r" not in text or '"' not in text:
            return decoding.with_line_feeds(text)
        quoted = r'(?<![^{d}\r\n]){pad}"{inside}"{pad}(?![^{d}\r\n])'
        parts = self._pattern(rf"((?<![^\r\n]){{comment}}|{quoted})|\r\n?")
        return parts.sub(lambda found: found[1] or "\n", text)

    def is_regular(self, text: str) -> bool:
        """Return whether each line is a row, with no comment and no cell that only looks quoted."""
        if "\r" in text or ("#" in text and self.comments and _MAY_BE_COMMENT.search("\n" + text)):
            return False
        if '"' not in text:
            return True
        if self.backslash:
            return False
        # Arrow's RE2 checks this about ten times as fast as `re`.
        mark, pad = rf"\x{ord(self.delimiter):02x}", "" if self.delimiter == " " else " *"
        cell = rf'"(?:[^"\n]|"")*"|{pad}(?:[^" {mark}\n][^{mark}\n]*)?'
        content = pa.scalar(text.encode(errors="surrogateescape"), pa.large_binary())
        return pc.match_substring_regex(content, rf"\A(?:(?:{cell})[{mark}\n])*\z").as_py()

    def rows(self, text: str, line: int) -> Iterator[tuple[int, list[str], str]]:
        """Yield each row's line, cells and text, from text that ends with a line feed."""
        at = 0
        while at < len(text):
            start, at = at, text.index("\n", at) + 1
            row = text[start : at - 1]
            cells = row.split(self.delimiter)
            if '"' in row and not self.is_comment(row):
                cells = []
                for found in self._cell.finditer(text, start):
                    cells.append(found[3] if found[1] is None else self._unescape(found[1]))
                    if "\n" in (found[2], found[4]):
                        row, at = text[start : found.end() - 1], found.end()
                        break
            yield line, cells, row
            line += 1 + row.count("\n")

    def _unescape(self, inside: str) -> str:
        return re.sub(r'\\(["\\])', r"\1", inside) if self.backslash else inside.replace('""', '"')

    def has_backslash_quotes(self, row: str) -> bool:
        """Return whether a cell would be well quoted if backslashes escaped quotes."""
        if '\\"' not in row:
            return False
        unquoted = (found[3] or "" for found in self._cell.finditer(row + "\n"))
        return any(cell.startswith('"') and '\\"' in cell for cell in unquoted)

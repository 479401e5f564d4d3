"""Delimited text as tables. The driver and executors both read with this.

Regular stretches go to PyArrow's parser; only the rest is split in Python, because no library both
keeps stray quotes and reports each bad row with its line.
"""

from __future__ import annotations

import io
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from srcsel.core.errors import counted
from srcsel.core.own_csv import unguarded
from srcsel.core.text import TEXT, mask, trim, whole
from srcsel.read.columns import MOST_CELL_CHARACTERS
from srcsel.read.dialect import Dialect, has_backslash_quotes
from srcsel.read.layout import Layout, Row
from srcsel.read.text_table import CHUNK_CHARACTERS, Parser, Survey, too_long

_SHORT = "rows with fewer fields than the header were read as ending in empty cells"
_COMMENTED = "lines that start with # were skipped as comments, though they have a row's fields"


def whole_rows(
    stream: IO[str], dialect: Dialect, line: int, label: str
) -> Iterator[tuple[int, str]]:
    """Stretches of whole rows with their first line. The last holds whatever was left open."""
    rest = ""
    while chunk := stream.read(CHUNK_CHARACTERS):
        text = rest + chunk
        end = dialect.complete_until(text)
        if end:
            rows = dialect.with_line_feeds(text[:end])
            yield line, rows
            line += rows.count("\n")
        rest = text[end:]
        if len(rest) > 2 * CHUNK_CHARACTERS:
            raise too_long(label, line)
    if rest:
        yield line, dialect.with_line_feeds(rest)


def _cleaned(text: str) -> str:
    text = text.replace("\0", "") + "\n" * (not text.endswith("\n"))  # exports may pad with NUL
    return text.replace("\n\ufeff", "\n").removeprefix("\ufeff")  # files joined end to end


@dataclass(frozen=True)
class Delimited(Parser):
    dialect: Dialect
    layout: Layout
    has_header: bool
    widths: frozenset[int]
    """The field counts of a whole row."""
    usual_width: int
    has_short_rows: bool = False
    """Whether its first rows leave out empty cells: then a short last one is no sign of a cut."""
    guarded: bool = False
    """Written by srcsel, with an apostrophe before whatever looks like a formula."""

    def read(self, stream: IO[str], line: int, label: str) -> Iterator[pa.Table]:
        for first, text in whole_rows(stream, self.dialect, line, label):
            cut_short, text = not text.endswith("\n"), _cleaned(text)
            table = self._regular(text, first)
            if table is None:
                table = self._irregular(text, first, cut_short)
            yield self._checked(table, label)

    def survey(self, stream: IO[str], found: Survey, label: str) -> None:
        text = ""
        for _, text in whole_rows(stream, self.dialect, found.lines + 1, label):
            found.add(text)
            self._add_doubts(_cleaned(text), found)
        found.ends_in_quotes = bool(text) and not self.dialect.complete_until(text)

    def _add_doubts(self, text: str, found: Survey) -> None:
        width, lines = self.usual_width, text.count("\n")
        if self.dialect.is_regular(text):
            by_count = '"' not in text and text.count(self.dialect.delimiter) == lines * (width - 1)
            if width in self.widths and (by_count or self._parsed(text, {0: pa.large_binary()})):
                return
        for _, cells, row in self.dialect.rows(text, 1):
            if self._is_comment(cells, row):
                if len(cells) in self.widths and any(map(str.strip, cells[1:])):
                    found.doubt(_COMMENTED, row)
            elif self._is_short(cells) and any(map(str.strip, cells)):
                found.doubt(_SHORT, row)

    @cached_property
    def _least_width(self) -> int:
        """A row may end once it has given every cell that must be filled."""
        layout = self.layout
        return 1 + max(
            (at for role, at in layout.positions.items() if role not in layout.sparse), default=0
        )

    def _is_short(self, cells: list[str]) -> bool:
        return self._least_width <= len(cells) < max(self.widths) and len(cells) not in self.widths

    def _is_comment(self, cells: list[str], row: str) -> bool:
        """Also `#word`, where it could not be a row."""
        if not row.startswith("#") or not self.dialect.comments:
            return False
        is_alone = self._least_width > 1 and not any(map(str.strip, cells[1:]))
        return is_alone or self.dialect.is_comment(row)

    @cached_property
    def _after_number(self) -> int | None:
        """A nameless column, into which the comma of an unquoted 1,200 would spill."""
        header, at = self.layout.header, self.layout.positions.get("number", -1) + 1
        could_spill = self.has_header and self.dialect.delimiter == "," and 0 < at < len(header)
        return at if could_spill and not header[at].strip() else None

    def _swallows_rows(self, row: str) -> bool:
        """Two cells of a lone quote, as ditto marks, read as one cell with all between them."""
        lines = [line.split(self.dialect.delimiter) for line in row.split("\n")]
        lone = row.count('"') == 2 and '"' in lines[0] and '"' in lines[-1]
        return lone and all(len(cells) in self.widths for cells in lines)

    def _parsed(self, text: str, types: dict[int, pa.DataType]) -> pa.Table | None:
        """These columns of regular text, if every row has the usual width."""
        names = [str(at) for at in range(self.usual_width)]
        wanted = {str(at): kind for at, kind in types.items()}
        content = text.encode(errors="surrogateescape")
        try:
            return csv.read_csv(
                io.BytesIO(content),
                csv.ReadOptions(column_names=names, use_threads=False, block_size=len(content) + 1),
                csv.ParseOptions(delimiter=self.dialect.delimiter, ignore_empty_lines=False),
                csv.ConvertOptions(column_types=wanted, include_columns=list(wanted)),
            )
        except pa.ArrowInvalid:
            return None

    def _regular(self, text: str, line: int) -> pa.Table | None:
        wider = self.usual_width > len(self.layout.header)
        if wider or self._after_number is not None or not self.dialect.is_regular(text):
            return None
        positions = self.layout.positions
        if (table := self._parsed(text, dict.fromkeys(positions.values(), TEXT))) is None:
            return None
        cells = {role: whole(table[str(at)]) for role, at in positions.items()}
        return self.layout.table(cells, line + np.arange(len(table)))

    def _irregular(self, text: str, first: int, cut_short: bool) -> pa.Table:
        layout, rows = self.layout, list[Row]()
        positions, last = list(layout.positions.values()), first + text.count("\n") - 1
        for line, cells, row in self.dialect.rows(text, first):
            if self._is_comment(cells, row):
                continue
            problem, short = None, self._is_short(cells)
            fits = short or len(cells) in self.widths
            if not fits or any(map(str.strip, cells[len(layout.header) :])):
                if not any(map(str.strip, cells)):
                    continue
                problem = f"{counted(len(cells), 'field')}, not {len(layout.header)}"
            if '\\"' in row and not self.dialect.backslash and has_backslash_quotes(cells):
                problem = "a quote escaped with a backslash (see the option `escape`)"
            elif cut_short and line == last and cells[-1][:1] == '"' and row.count('"') % 2:
                problem = "a quote opens and the file ends"
            elif "\n" in row and self._swallows_rows(row):
                problem = "a lone quote runs on into the next rows"
            elif (at := self._after_number) and "".join(cells[at : at + 1])[:1].isdigit():
                problem = "a comma splits the number"
            elif short and cut_short and line == last and not self.has_short_rows:
                problem = (
                    f"the file ends after {counted(len(cells), 'field')} of {len(layout.header)}"
                )
            if problem:
                rows.append(layout.malformed(line, row, problem))
            else:
                rows.append(
                    (line, [cells[at] if at < len(cells) else "" for at in positions], None)
                )
        return layout.from_rows(rows)

    def _checked(self, table: pa.Table, label: str) -> pa.Table:
        layout = self.layout
        empty, repeats = mask(table["problem"].is_null()), np.full(len(table), self.has_header)
        for role, at in layout.positions.items():
            cells = whole(table[role])
            if (pc.max(pc.binary_length(cells)).as_py() or 0) > MOST_CELL_CHARACTERS:
                long = mask(pc.greater(pc.utf8_length(cells), MOST_CELL_CHARACTERS))
                if long.any():
                    raise too_long(label, table["line"][int(long.argmax())].as_py())
            if empty.any():
                empty &= mask(pc.equal(trim(cells), ""))
            if repeats.any():
                repeats &= mask(pc.equal(cells, layout.header[at]))
            if self.guarded:
                table = table.set_column(table.column_names.index(role), role, unguarded(cells))
        if repeats.any() and len(layout.positions) > 1:
            problems = pc.if_else(repeats, pa.scalar("repeats the header", TEXT), table["problem"])
            table = table.set_column(table.column_names.index("problem"), "problem", problems)
        return table.filter(~empty) if empty.any() else table

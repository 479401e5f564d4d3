"""Which columns an input must have, and where they are in one file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from srcsel.core.errors import InputError, listed, quoted
from srcsel.core.text import TEXT, Texts, cell_text, fold, number_text, texts

MOST_COLUMNS = 20_000
MOST_CELL_CHARACTERS = 1_000_000

Row = tuple[int, Sequence[str | None], str | None]
"""Its line, a cell for each position of the layout, and what is wrong with it."""


@dataclass(frozen=True)
class Column:
    role: str
    names: tuple[str, ...]
    """Names to try in turn. A number is a position from 1, unless a column has that name."""
    position: int | None = None
    """Where it is in a file without a header."""
    required: bool = True
    option: str = ""
    numeric: bool = False
    """Whether its cells will be read as numbers."""


@dataclass(frozen=True)
class Request:
    """An input, with the sets of columns that would do, best first."""

    name: str
    choices: Sequence[Sequence[Column]]
    form: dict[str, str] = field(default_factory=dict)
    no_header: bool = False
    source_from_file: bool = False


@dataclass(frozen=True)
class Layout:
    positions: dict[str, int]
    constants: dict[str, str]
    header: tuple[str, ...]
    numeric: frozenset[str] = frozenset()

    def name_of(self, role: str) -> str:
        name = self.header[self.positions[role]] if role in self.positions else role
        return name.strip() or f"column {self.positions[role] + 1}"

    def text_of(self, role: str, cell: Any) -> str | None:
        return number_text(cell) if role in self.numeric else cell_text(cell)

    @property
    def roles(self) -> list[str]:
        return [*self.positions, *self.constants]

    def table(self, cells: dict[str, Texts], lines: Any, problems: Texts | None = None) -> pa.Table:
        """What every reader gives: a column for each role, `line` and `problem`."""
        count = len(lines)
        constants = {
            role: pa.repeat(pa.scalar(value, TEXT), count) for role, value in self.constants.items()
        }
        problem = pa.nulls(count, TEXT) if problems is None else problems
        return pa.table(
            {**cells, **constants, "line": pa.array(lines, pa.int64()), "problem": problem}
        )

    def from_rows(self, rows: Sequence[Row]) -> pa.Table:
        cells = {
            role: texts([row[1][at] for row in rows]) for at, role in enumerate(self.positions)
        }
        return self.table(cells, [row[0] for row in rows], texts([row[2] for row in rows]))

    def malformed(self, line: int, text: str, problem: str) -> Row:
        """A row that could not be split. Its text is kept in the first cell."""
        return line, [text[:10_000], *[None] * (len(self.positions) - 1)], problem

    def from_typed(self, columns: dict[str, Any], first_line: int | None, label: str) -> pa.Table:
        """The cells keep their types: it is cheaper to spell out only the distinct ones."""
        for role, column in columns.items():
            if pa.types.is_nested(column.type):
                name = quoted(self.name_of(role))
                raise InputError(
                    f"{label}: column {name} holds lists or records, not single values."
                )
        count = len(next(iter(columns.values())))
        lines = pa.nulls(count, pa.int64()) if first_line is None else first_line + np.arange(count)
        return self.table(columns, lines)


def _named(header: Sequence[str], name: str) -> list[int]:
    exact = [at for at, found in enumerate(header) if found == name]
    wanted = fold(name)
    return exact or [at for at, found in enumerate(header) if fold(found) == wanted]


def _places(column: Column, header: Sequence[str], has_header: bool) -> list[int]:
    for name in column.names:
        if has_header and (found := _named(header, name)):
            return found
        if name.isdecimal() and 1 <= int(name) <= len(header):
            return [int(name) - 1]
    by_position = not has_header and column.position and column.position <= len(header)
    return [column.position - 1] if column.position and by_position else []


def columns_named(request: Request, header: Sequence[str], given: dict[str, str]) -> int:
    """How many wanted columns this row names; zero if it can't be the header by its names."""

    def by_name(column: Column) -> bool:
        # A number may mean a position, and any row of data may hold it.
        return any(_named(header, name) for name in column.names if not name.isdecimal())

    for choice in request.choices:
        needed = [column for column in choice if column.required and not _constant(column, given)]
        if any(map(by_name, needed)) and all(_places(column, header, True) for column in needed):
            return sum(map(by_name, choice))
    return 0


def _constant(column: Column, given: dict[str, str]) -> list[str]:
    names = list(given)
    return [given[names[at]] for name in column.names for at in _named(names, name)]


def find_layout(
    request: Request,
    header: Sequence[str],
    label: str,
    has_header: bool = True,
    given: dict[str, str] | None = None,
) -> Layout:
    """`given` are columns that the file's path supplies."""
    if len(header) > MOST_COLUMNS:
        raise InputError(f"{label} has {len(header):,} columns; the limit is {MOST_COLUMNS:,}.")
    missing: list[Column] = []
    for choice in request.choices:
        positions, constants = {}, {}
        for column in choice:
            places, constant = _places(column, header, has_header), _constant(column, given or {})
            if constant and (not places or (column.role == "source" and request.source_from_file)):
                constants[column.role] = constant[0]
            elif len(places) > 1:
                raise InputError(
                    f"{label} has {len(places)} columns named {quoted(header[places[0]])}."
                )
            elif places:
                positions[column.role] = places[0]
            elif column.required:
                missing.append(column)
                break
        else:
            if positions:
                numeric = frozenset(column.role for column in choice if column.numeric)
                return Layout(positions, constants, tuple(header), numeric)
    raise _missing_column(
        missing[-1] if missing else request.choices[-1][-1], header, label, has_header
    )


def _missing_column(
    column: Column, header: Sequence[str], label: str, has_header: bool
) -> InputError:
    hint = f" Name it with `{column.option}`." if column.option else ""
    if column.option == "source_col":
        hint += " If each file is one source, use `source_from_file`."
    if has_header and not column.option:
        hint = " Its first row must name the columns."
    if not has_header:
        wanted = column.names[0] if column.names[0].isdecimal() else column.position
        return InputError(
            f"{label} has {len(header)} column(s), so it has no column {wanted} "
            f"for the {column.role.rstrip('0123456789')}.{hint}"
        )
    return InputError(
        f"{label} has no column {quoted(column.names[0])}. "
        f"Found: {listed(header, len(header), 30) or 'none'}.{hint}"
    )

"""Result tables, which may be too large for the driver."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol, TypeAlias, TypeVar

import pyarrow as pa

Part = TypeVar("Part")


class LargeTable(Protocol):
    """A table that the engine works out when it is asked for."""

    def parts(self, finish: Callable[[pa.Table], Part]) -> Iterator[Part]:
        """Yield `finish` of each stretch of rows, in order; at least one. It runs in the engine."""


ResultTable: TypeAlias = pa.Table | LargeTable


def loaded(table: ResultTable) -> pa.Table:
    return table if isinstance(table, pa.Table) else pa.concat_tables(table.parts(as_it_is))


def head(table: ResultTable, rows: int) -> tuple[pa.Table, int | None]:
    """Return the first rows, and the total if it can be had without working them all out."""
    if isinstance(table, pa.Table):
        return table[:rows], len(table)
    return next(table.parts(partial(_first, rows))), None


def _first(rows: int, table: pa.Table) -> pa.Table:
    # Not a slice, which would be sent with all the rest.
    return table.take(pa.array(range(min(rows, len(table))), pa.int64()))


def as_it_is(table: pa.Table) -> pa.Table:
    return table

"""Result tables, which may be too large for the driver."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Protocol, TypeAlias, TypeVar

import pyarrow as pa

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

Part = TypeVar("Part")


class LargeTable(Protocol):
    """A table that the engine works out when it is asked for."""

    def parts(self, finish: Callable[[pa.Table], Part]) -> Iterator[Part]:
        """`finish` of each stretch of rows, in order; at least one. It runs in the engine."""

    def frame(self) -> DataFrame: ...


ResultTable: TypeAlias = pa.Table | LargeTable


def loaded(table: ResultTable) -> pa.Table:
    return table if isinstance(table, pa.Table) else pa.concat_tables(table.parts(_as_it_is))


def _as_it_is(table: pa.Table) -> pa.Table:
    return table

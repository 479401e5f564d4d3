"""What an engine works on: records of Python values, and the tables that they are made from."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeAlias, TypeVar

import pyarrow as pa

from srcsel.core.nested import Path

if TYPE_CHECKING:
    from pyspark.sql.types import StructType

Value = TypeVar("Value", covariant=True)
Result = TypeVar("Result")
Record: TypeAlias = dict[str, Any]
"""An integer `bucket`, and any values by name. A step must not change the values that it gets."""
Batches: TypeAlias = Iterable[pa.RecordBatch]


class Shared(Protocol[Value]):
    """A value that every task can read."""

    @property
    def value(self) -> Value: ...


@dataclass(frozen=True)
class Inline(Generic[Value]):
    """A value that is shared by travelling with the function."""

    value: Value


class Records(ABC):
    """Large records, spread over tasks. A step gets all the records of one task."""

    @abstractmethod
    def only(self, *names: str) -> Records:
        """Return the same records with just these values, so that the others are not loaded."""

    @abstractmethod
    def map(self, step: Callable[[Iterable[Record]], Iterable[Record]], *names: str) -> Records:
        """Return the records that `step` makes, whose values have these names. It runs on use."""

    @abstractmethod
    def by_bucket(
        self, merge: Callable[[int, list[Record]], Record], tasks: int, *names: str
    ) -> Records:
        """Return the one record that `merge` makes of all those in each bucket."""

    @abstractmethod
    def union(self, other: Records) -> Records:
        """Return the records of both."""

    @abstractmethod
    def keep(self) -> Records:
        """Return the same records, worked out once and held for many uses."""

    @abstractmethod
    def release(self) -> None:
        """Free what `keep` holds."""

    @abstractmethod
    def between(self, first: int, last: int) -> Records:
        """Return the kept records of these buckets, both ends included."""

    @abstractmethod
    def collect(self) -> list[Record]:
        """Return the records in the caller's process, in order of bucket."""

    @abstractmethod
    def fold(
        self,
        results: Callable[[Iterable[Record]], Iterable[tuple[int, Result]]],
        combine: Callable[[Result, Result], Result],
        kind: Hashable,
    ) -> Result:
        """Return all results combined. `results` gives one for each record, with its bucket.

        Folds of one `kind` have results of similar size.
        """

    @abstractmethod
    def summed(
        self, step: Callable[[Iterable[Record]], Batches], schema: str, most: int
    ) -> pa.Table | None:
        """Group the rows that `step` makes by all columns but the last, and add that one up.

        Returns None if there are more than `most` groups. `schema` is in Spark's DDL.
        """


class InputTable(ABC):
    """A table that the engine reads, such as a DataFrame or a folder of Parquet files."""

    @property
    @abstractmethod
    def schema(self) -> pa.Schema | StructType: ...

    @abstractmethod
    def picked(self, columns: Mapping[str, Path]) -> InputTable:
        """Return the table with just these columns, under these names."""

    @abstractmethod
    def within(self, column: str, ranges: list[tuple[int, int]]) -> InputTable:
        """Return the rows whose number in this column is in one of these half-open ranges."""

    @abstractmethod
    def collect(self, distinct: bool = False) -> pa.Table:
        """Return its rows, or its `distinct` ones, in the caller's process."""

    @abstractmethod
    def records(self, step: Callable[[Batches], Iterable[Record]], *names: str) -> Records:
        """Return the records that `step` makes of each task's rows."""

    def columns(self, *names: str) -> InputTable:
        """Return the table with just these columns."""
        return self.picked({name: (name,) for name in names})


def in_a_tree(combine: Callable[[Result, Result], Result], results: Iterable[Result]) -> Result:
    """Return the results combined in a balanced tree, so that growing ones are copied less."""
    stack: list[Result] = []
    for count, result in enumerate(results, 1):
        for _ in range((count & -count).bit_length() - 1):
            result = combine(stack.pop(), result)
        stack.append(result)
    return reduce(lambda later, earlier: combine(earlier, later), reversed(stack))


def each_result(
    results: Callable[[Iterable[Record]], Iterable[tuple[int, object]]], records: Iterable[Record]
) -> Iterator[Record]:
    """Yield a record of each `result`, for a round whose results are collected."""
    return ({"bucket": bucket, "result": result} for bucket, result in results(records))

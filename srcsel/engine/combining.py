"""From each task's result of a round to one result on the driver.

Spark refuses a job whose tasks return more than `spark.driver.maxResultSize` in all, and Connect a
row above 128 MB. So results travel in pieces, and large ones are first combined on the executors,
in a tree.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial, reduce
from itertools import groupby
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import pyarrow as pa

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from srcsel.engine.engine import Engine

Result = TypeVar("Result")
Results: TypeAlias = Callable[[Iterable[pa.RecordBatch]], Iterable[tuple[int, Result]]]
"""For a task's rows, a result of each, under a number that no other row has."""

MOST_COLLECTED_BYTES = 256 << 20
"""A quarter of Spark's default limit, which is also the default heap of the driver's JVM."""
PIECE_BYTES = 4 << 20
"""As Connect's own batches."""
_FAN_IN = 4
"""Spark 3.5 hands all of a task's rows to Python in one batch, so a task gets few results."""
_SCHEMA = "key int, place int, piece binary"
_FIELDS = pa.schema({"key": pa.int32(), "place": pa.int32(), "piece": pa.binary()})


class Combiner:
    """For the rounds over one DataFrame, which has at most `tasks` partitions.

    A result's size is not known beforehand, and a tree costs a shuffle. So a round first tries
    without one, and a task holds back a result that is above its share of the limit.
    """

    def __init__(self, engine: Engine, tasks: int) -> None:
        self.engine, self.tasks = engine, max(1, tasks)
        self._large: set[Hashable] = set()

    def fold(
        self,
        frame: DataFrame,
        results: Results[Result],
        combine: Callable[[Result, Result], Result],
        kind: Hashable,
    ) -> Result:
        """Rounds of one `kind` have results of much the same size."""
        if kind not in self._large:
            share = None if self.engine.is_sail else MOST_COLLECTED_BYTES // self.tasks
            found = self.engine.collect(_folded(frame, results, combine, share))
            self.tasks = max(1, len(found["key"].unique()))
            if not found["piece"].null_count:
                return _combined(found, combine)
            self._large.add(kind)
        frame, tasks = _folded(frame, results, combine), self.tasks
        while tasks > 1:
            tasks = -(-tasks // _FAN_IN)
            gathered = frame.repartition(tasks, "key").sortWithinPartitions("key", "place")
            frame = _folded(gathered, _values, combine)
        return _combined(self.engine.collect(frame), combine)


def _folded(
    frame: DataFrame,
    results: Results[Result],
    combine: Callable[[Result, Result], Result],
    most_bytes: int | None = None,
) -> DataFrame:
    return frame.mapInArrow(partial(_fold, results, combine, most_bytes), _SCHEMA)


def _fold(
    results: Results[Result],
    combine: Callable[[Result, Result], Result],
    most_bytes: int | None,
    batches: Iterable[pa.RecordBatch],
) -> Iterator[pa.RecordBatch]:
    rest = iter(results(batches))
    for key, first in rest:
        content = pickle.dumps(reduce(combine, (result for _, result in rest), first), 5)
        if most_bytes is not None and len(content) > most_bytes:
            yield pa.record_batch([[key], [0], [None]], schema=_FIELDS)
            return
        for place, start in enumerate(range(0, len(content), PIECE_BYTES)):
            piece = content[start : start + PIECE_BYTES]
            yield pa.record_batch([[key], [place], [piece]], schema=_FIELDS)


def _values(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, Result]]:
    """For pieces in order."""
    rows = (
        row
        for batch in batches
        for row in zip(batch["key"].to_pylist(), batch["piece"], strict=True)
    )
    for key, pieces in groupby(rows, lambda row: row[0]):
        yield key, pickle.loads(b"".join(piece.as_buffer() for _, piece in pieces))


def _combined(found: pa.Table, combine: Callable[[Result, Result], Result]) -> Result:
    ordered = found.sort_by([("key", "ascending"), ("place", "ascending")])
    values: Iterator[tuple[int, Result]] = _values(ordered.to_batches())
    return reduce(combine, (value for _, value in values))

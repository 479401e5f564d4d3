"""From each task's result of a round to one result on the driver.

Spark refuses a job whose tasks return more than `spark.driver.maxResultSize` in all, and Connect a
row above 128 MB. So results travel in pieces, and large ones are first combined on the executors,
in a tree.
"""

from __future__ import annotations

import pickle
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import pyarrow as pa

from srcsel.engine.records import in_a_tree
from srcsel.engine.spark.arrow import collect

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

Result = TypeVar("Result")
Results: TypeAlias = Callable[[Iterable[pa.RecordBatch]], Iterable[tuple[int, Result]]]
"""A function that yields a unique number and a result for each of a task's rows."""

MOST_COLLECTED_BYTES = 256 << 20
"""The most that a round collects: a quarter of Spark's default limit and of the JVM's heap."""
PIECE_BYTES = 4 << 20
"""The size of one piece of a result, which is that of Connect's own batches."""
_FAN_IN = 4
"""How many results one task combines. It holds them all at once, so they are few."""
_SCHEMA = "key int, place int, piece binary"
_FIELDS = pa.schema({"key": pa.int32(), "place": pa.int32(), "piece": pa.binary()})


class Combiner:
    """Combines the results of rounds over one DataFrame, of at most `tasks` partitions.

    A result's size is not known beforehand, and a tree costs a shuffle. So a round first tries
    without one, and a task holds back a result that is above its share of the limit.
    """

    def __init__(self, tasks: int) -> None:
        self.tasks = max(1, tasks)
        self._large: set[Hashable] = set()

    def fold(
        self,
        frame: DataFrame,
        results: Results[Result],
        combine: Callable[[Result, Result], Result],
        kind: Hashable,
    ) -> Result:
        """Return all rows' results combined. Rounds of one `kind` have results of similar size."""
        if kind not in self._large:
            share = MOST_COLLECTED_BYTES // self.tasks
            found = collect(_folded(frame, results, combine, share))
            self.tasks = max(1, len(found["key"].unique()))
            if not found["piece"].null_count:
                return _combined(found, combine)
            self._large.add(kind)
        frame, tasks = _folded(frame, results, combine), self.tasks
        while tasks > 1:
            tasks = -(-tasks // _FAN_IN)
            frame = _folded(frame.repartition(tasks, "key"), _values, combine)
        return _combined(collect(frame), combine)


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
        content = pickle.dumps(in_a_tree(combine, chain([first], (each for _, each in rest))), 5)
        if most_bytes is not None and len(content) > most_bytes:
            yield pa.record_batch([[key], [0], [None]], schema=_FIELDS)
            return
        for place, start in enumerate(range(0, len(content), PIECE_BYTES)):
            piece = content[start : start + PIECE_BYTES]
            yield pa.record_batch([[key], [place], [piece]], schema=_FIELDS)


def _values(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, Result]]:
    pieces: dict[int, dict[int, pa.Buffer]] = defaultdict(dict)
    for batch in batches:
        keys, places = batch["key"].to_pylist(), batch["place"].to_pylist()
        for key, place, piece in zip(keys, places, batch["piece"], strict=True):
            pieces[key][place] = piece.as_buffer()
    for key in sorted(pieces):
        yield key, pickle.loads(b"".join(piece for _, piece in sorted(pieces.pop(key).items())))


def _combined(found: pa.Table, combine: Callable[[Result, Result], Result]) -> Result:
    values: Iterator[tuple[int, Result]] = _values(found.to_batches())
    return in_a_tree(combine, (value for _, value in values))

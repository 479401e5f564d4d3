"""Shards held by the engine, where a round is one job. A row of their DataFrame is one shard."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, TypeVar, cast

import pyarrow as pa

from srcsel.core.shard import Shard, Shards
from srcsel.core.tables import as_it_is, loaded
from srcsel.engine.arrow import in_spark_types
from srcsel.engine.combining import Combiner
from srcsel.engine.spill import Spill
from srcsel.engine.tasks import Inline, Shared, packed_row, unpacked

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from srcsel.engine.engine import Engine

Result = TypeVar("Result")

SHARD_SCHEMA = "bucket int, facts binary, shard binary"
"""`facts` is the little that the driver needs to know of a new shard."""
_RESULT_SCHEMA = "bucket int, result binary"
_SHARDS_AT_ONCE = 16
"""Shards fetched in one job. Their rows take about 100 MB, a tenth of Spark's default limit."""
_BATCH_ROWS = 100_000
"""Rows in an Arrow batch, as Spark's own batches are set to."""

_Step = tuple[Callable[..., object], tuple[object, ...]]


@dataclass(frozen=True)
class EngineShards(Shards):
    """Shards that the executors hold, as the rows of a cached DataFrame."""

    engine: Engine
    pinned: DataFrame
    spill: Spill
    buckets: list[int]
    steps: tuple[_Step, ...] = ()
    """The functions, each with its state, that turn what a row holds into its shard."""

    @staticmethod
    def pin(engine: Engine, rows: DataFrame, spill: Spill) -> tuple[EngineShards, list[object]]:
        """Keep these rows of `SHARD_SCHEMA`, and return them as shards, with their facts."""
        pinned = spill.pin(engine, rows, SHARD_SCHEMA)
        found = engine.collect(pinned.select("bucket", "facts")).sort_by("bucket")
        shards = EngineShards(engine, pinned, spill, found["bucket"].to_pylist())
        return shards, list(unpacked(found["facts"]))

    def derive(
        self, step: Callable[..., tuple[Shard | pa.Table, Result]], *state: object
    ) -> tuple[EngineShards, list[Result]]:
        """Return the new shards and facts that `step` makes of these shards, which are freed."""
        spill = Spill.of(self.engine)
        # Not broadcast: a result that is asked for after the run makes the shards again.
        task = partial(_derive, Inline((*self.steps, (step, state))), spill)
        rows = self.pinned.select("bucket", "shard").mapInArrow(task, SHARD_SCHEMA)
        derived, facts = EngineShards.pin(self.engine, rows, spill)
        self.engine.release(self.pinned)
        self.spill.close()
        return derived, cast(list[Result], facts)

    def _round(
        self,
        steps: tuple[_Step, ...],
        buckets: list[int] | None = None,
    ) -> Iterator[Result]:
        rows, shared = self.pinned, self.engine.broadcast((*self.steps, *steps))
        if buckets is not None:
            rows = rows.where(f"bucket BETWEEN {buckets[0]} AND {buckets[-1]}")
        results = rows.select("bucket", "shard").mapInArrow(partial(_each, shared), _RESULT_SCHEMA)
        found = self.engine.collect(results)
        self.engine.release(shared)
        cells = found["result"]
        return unpacked(cells[at] for at in found["bucket"].to_numpy().argsort().tolist())

    def fold(
        self,
        step: Callable[..., Result],
        combine: Callable[[Result, Result], Result],
        *state: object,
    ) -> Result:
        shared = self.engine.broadcast((*self.steps, (step, state)))
        combiner = Combiner(self.engine, len(self.buckets))
        rows = self.pinned.select("bucket", "shard")
        result = combiner.fold(rows, partial(_results, shared), combine, step)
        self.engine.release(shared)
        return result

    def collect(self, step: Callable[..., Result], *state: object) -> list[Result]:
        return list(self._round(((step, state),)))

    def mapped(self, step: Callable[..., Shard], *state: object) -> EngineShards:
        return replace(self, steps=(*self.steps, (step, state)))

    def table(self, step: Callable[..., pa.Table], schema: str, *state: object) -> ShardTable:
        return ShardTable(self, (step, state), schema)

    def table_and_facts(
        self, step: Callable[..., tuple[pa.Table, Result]], schema: str, *state: object
    ) -> tuple[ShardTable, list[Result]]:
        rows, facts = self.derive(step, *state)
        return ShardTable(rows, (as_it_is, ()), schema), facts


@dataclass(frozen=True)
class ShardTable:
    """A large table, worked out from the shards each time that it is asked for."""

    shards: EngineShards
    step: _Step
    schema: str

    def parts(self, finish: Callable[[pa.Table], Result]) -> Iterator[Result]:
        buckets = self.shards.buckets
        for start in range(0, len(buckets), _SHARDS_AT_ONCE):
            some = buckets[start : start + _SHARDS_AT_ONCE]
            yield from self.shards._round((self.step, (finish, ())), some)

    def frame(self) -> DataFrame:
        shards = self.shards
        task = partial(_rows, shards.engine.broadcast((*shards.steps, self.step)))
        return shards.pinned.select("bucket", "shard").mapInArrow(task, self.schema)

    def __reduce__(self) -> tuple[object, ...]:
        return pa.concat_tables, ([loaded(self)],)


def _results(
    steps: Shared[tuple[_Step, ...]], batches: Iterable[pa.RecordBatch]
) -> Iterator[tuple[int, Result]]:
    for batch in batches:
        for bucket, held in zip(batch["bucket"].to_pylist(), unpacked(batch["shard"]), strict=True):
            for step, state in steps.value:
                held = step(held, *state)
            yield bucket, held


def _each(
    steps: Shared[tuple[_Step, ...]], batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    results: Iterator[tuple[int, object]] = _results(steps, batches)
    return (packed_row(bucket, result=result) for bucket, result in results)


def _derive(
    steps: Shared[tuple[_Step, ...]], spill: Spill, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    results: Iterator[tuple[int, tuple[Shard | pa.Table, object]]] = _results(steps, batches)
    for bucket, (shard, facts) in results:
        # A copy has none of the cached properties.
        held = replace(shard) if isinstance(shard, Shard) else shard
        yield packed_row(bucket, facts=facts, shard=spill(held))


def _rows(
    steps: Shared[tuple[_Step, ...]], batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    results: Iterator[tuple[int, pa.Table]] = _results(steps, batches)
    for _, table in results:
        yield from in_spark_types(table).to_batches(_BATCH_ROWS)

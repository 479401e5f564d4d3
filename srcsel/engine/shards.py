"""Shards held by the engine, each the `value` of a record."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pyarrow as pa

from srcsel.core.shard import Shard, Shards
from srcsel.engine.engine import Engine
from srcsel.engine.records import Inline, Record, Records, Result, Shared
from srcsel.engine.tables import EngineTable, Step, after_steps, results_of


@dataclass(frozen=True)
class EngineShards(Shards):
    engine: Engine
    records: Records
    buckets: list[int]
    steps: tuple[Step, ...] = ()
    """They turn a record's `value` into its shard."""

    @staticmethod
    def keep(engine: Engine, records: Records) -> tuple[EngineShards, list[Any]]:
        """Return the records' values as shards, and their `facts`, which are for the driver."""
        kept = records.keep()
        found = kept.only("facts").collect()
        shards = EngineShards(engine, kept, [record["bucket"] for record in found])
        return shards, [record["facts"] for record in found]

    def derive(
        self, step: Callable[..., tuple[Shard | pa.Table, Result]], *state: object
    ) -> tuple[EngineShards, list[Result]]:
        """Return the new shards and facts that `step` makes of these shards, which are freed."""
        # Not broadcast: on Spark, a result that is asked for after the run makes the shards again.
        task = partial(_derive, Inline((*self.steps, (step, state))))
        derived = EngineShards.keep(
            self.engine, self.records.only("value").map(task, "facts", "value")
        )
        self.records.release()
        return derived

    def fold(
        self,
        step: Callable[..., Result],
        combine: Callable[[Result, Result], Result],
        *state: object,
    ) -> Result:
        shared = self.engine.broadcast((*self.steps, (step, state)))
        result = self.records.only("value").fold(partial(after_steps, shared), combine, step)
        self.engine.release(shared)
        return result

    def collect(self, step: Callable[..., Result], *state: object) -> list[Result]:
        return results_of(self.engine, self.records, (*self.steps, (step, state)))

    def mapped(self, step: Callable[..., Shard], *state: object) -> EngineShards:
        return replace(self, steps=(*self.steps, (step, state)))

    def table(self, step: Callable[..., pa.Table], schema: str, *state: object) -> EngineTable:
        steps = (*self.steps, (step, state))
        return EngineTable(self.engine, self.records, self.buckets, steps, schema)

    def table_and_facts(
        self, step: Callable[..., tuple[pa.Table, Result]], schema: str, *state: object
    ) -> tuple[EngineTable, list[Result]]:
        rows, facts = self.derive(step, *state)
        return EngineTable(self.engine, rows.records, rows.buckets, (), schema), facts


def _derive(steps: Shared[tuple[Step, ...]], records: Iterable[Record]) -> Iterator[Record]:
    for bucket, (shard, facts) in after_steps(steps, records):
        # A copy has none of the cached properties.
        held = replace(shard) if isinstance(shard, Shard) else shard
        yield {"bucket": bucket, "facts": facts, "value": held}

"""Blocks held by the engine, each the `value` of a record."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, Block
from srcsel.core.rounds import Blocks, DriverBlocks
from srcsel.engine.engine import Engine
from srcsel.engine.records import Inline, Record, Records, Result, Shared
from srcsel.engine.tables import EngineTable


def blocks_in(records: Iterable[Record], first_ids: Array | None) -> Iterator[tuple[int, Block]]:
    """Yield each record's bucket and block.

    A new block numbers its sources from zero; `first_ids` says where each bucket's really start.
    """
    for record in records:
        bucket, block = record["bucket"], record["value"]
        first = 0 if first_ids is None else first_ids[bucket]
        yield bucket, replace(block, ids=block.ids + first) if first else block


@dataclass(frozen=True)
class _Task:
    """A step with its state, for every block."""

    step: Callable[..., Any]
    state: list[Shared[object]]
    first_ids: Array | None

    def results(self, records: Iterable[Record]) -> Iterator[tuple[int, Any]]:
        state = [shared.value for shared in self.state]
        for bucket, block in blocks_in(records, self.first_ids):
            yield bucket, self.step(block, *state)

    def values(self, records: Iterable[Record]) -> Iterator[Record]:
        return ({"bucket": bucket, "value": value} for bucket, value in self.results(records))


class EngineBlocks(Blocks):
    """Blocks that are too many for the driver. On Spark, a round is one job."""

    def __init__(
        self,
        engine: Engine,
        kept: Records,
        claims: int,
        driver_claims: int,
        first_ids: Array | None = None,
    ) -> None:
        self.engine, self.claims = engine, claims
        self._kept, self._driver_claims, self._first_ids = kept, driver_claims, first_ids
        self._records = kept.only("value")
        self._lasting: dict[int, tuple[Array, Shared[Array]]] = {}
        self._gathered: tuple[bytes, Block] | None = None

    def _task(self, step: Callable[..., object], state: tuple[object, ...]) -> _Task:
        return _Task(step, [self._share(value) for value in state], self._first_ids)

    def _share(self, value: object) -> Shared[object]:
        if callable(value) or isinstance(value, int | float):
            return Inline(value)
        if isinstance(value, np.ndarray) and not value.flags.writeable:
            # It can't change, so one broadcast serves every round.
            if id(value) not in self._lasting:
                self._lasting[id(value)] = (value, self.engine.broadcast(value))
            return self._lasting[id(value)][1]
        return self.engine.broadcast(value)

    def fold(
        self,
        step: Callable[..., Result],
        combine: Callable[[Result, Result], Result],
        *state: object,
    ) -> Result:
        task = self._task(step, state)
        result = self._records.fold(task.results, combine, (step, *filter(callable, state)))
        for shared in task.state:
            if all(shared is not lasting for _, lasting in self._lasting.values()):
                self.engine.release(shared)
        return result

    def gather(self, ids: Array) -> Block:
        """Return these sources. The last are remembered, since several stages want the choice."""
        key = np.unique(ids).astype(np.int64).tobytes()
        if self._gathered is None or self._gathered[0] != key:
            self._gathered = key, super().gather(ids)
        return self._gathered[1]

    def derive(self, step: Callable[..., Block], *state: object) -> Blocks:
        # The state stays broadcast: a lost executor's blocks are made again from it.
        kept = self._records.map(self._task(step, state).values, "value").keep()
        derived = EngineBlocks(self.engine, kept, 0, self._driver_claims)
        derived.claims = derived.fold(_claims_of, operator.add)
        return derived.where_they_fit()

    def where_they_fit(self) -> Blocks:
        """Return the blocks moved to the driver if it has room, else as they are."""
        if self.claims > self._driver_claims:
            return self
        held = self.on_driver()
        self.release()
        return held

    def on_driver(self) -> DriverBlocks:
        found = blocks_in(self._records.collect(), self._first_ids)
        return DriverBlocks(block for _, block in found)

    def table(self, step: Callable[[Block], pa.Table], schema: str) -> EngineTable:
        """Return the rows that `step` makes of each block."""
        buckets = [record["bucket"] for record in self._kept.only().collect()]
        placed = self._records.map(partial(_placed, self._first_ids), "value")
        return EngineTable(self.engine, placed, buckets, ((step, ()),), schema)

    def release(self) -> None:
        self._kept.release()


def _placed(first_ids: Array | None, records: Iterable[Record]) -> Iterator[Record]:
    return ({"bucket": bucket, "value": block} for bucket, block in blocks_in(records, first_ids))


def _claims_of(block: Block) -> int:
    return block.claims

"""Blocks cached on executors, where a round is one Spark job."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, Block
from srcsel.core.rounds import Blocks, DriverBlocks, Result
from srcsel.engine import tasks
from srcsel.engine.combining import Combiner
from srcsel.engine.engine import Engine

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


class SparkBlocks(Blocks):
    """Blocks that the executors hold, as the rows of a cached DataFrame."""

    def __init__(
        self,
        engine: Engine,
        pinned: DataFrame,
        claims: int,
        driver_claims: int,
        first_ids: Array | None = None,
    ) -> None:
        self.engine, self.claims = engine, claims
        self._pinned, self._driver_claims, self._first_ids = pinned, driver_claims, first_ids
        self._frame = pinned.select("bucket", "block")
        self._lasting: dict[int, tuple[Array, tasks.Shared[Array]]] = {}
        self._gathered: tuple[bytes, Block] | None = None
        block_count = engine.parallelism if first_ids is None else len(first_ids) - 1
        self._combiner = Combiner(engine, block_count)

    def _task(self, step: Callable[..., Result], state: tuple[object, ...]) -> tasks.Task[Result]:
        return tasks.Task(step, [self._share(value) for value in state], self._first_ids)

    def _share(self, value: object) -> tasks.Shared[object]:
        if callable(value) or isinstance(value, int | float):
            return tasks.Inline(value)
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
        kind = (step, *filter(callable, state))
        result = self._combiner.fold(self._frame, task.results, combine, kind)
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
        frame = self._frame.mapInArrow(
            partial(tasks.derive, self._task(step, state)), tasks.BLOCK_SCHEMA
        )
        derived = SparkBlocks(self.engine, self.engine.pin(frame), 0, self._driver_claims)
        derived._combiner = self._combiner
        derived.claims = derived.fold(tasks.claims_of, operator.add)
        return derived.where_they_fit()

    def where_they_fit(self) -> Blocks:
        """Return the blocks moved to the driver if it has room, else as they are."""
        if self.claims > self._driver_claims:
            return self
        held = self.on_driver()
        self.release()
        return held

    def on_driver(self) -> DriverBlocks:
        rows = self.engine.collect(self._frame).to_batches()
        return DriverBlocks(block for _, block in tasks.blocks_in(rows, self._first_ids))

    def as_frame(self, step: Callable[[Block], pa.RecordBatch], schema: str) -> DataFrame:
        """Return a DataFrame of the rows that `step` makes of each block."""
        return self._frame.mapInArrow(partial(tasks.tabulate, self._task(step, ())), schema)

    def release(self) -> None:
        self.engine.release(self._pinned)

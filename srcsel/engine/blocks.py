"""Blocks cached on executors, where a round is one Spark job."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.rounds import Blocks, DriverBlocks, Result
from srcsel.engine import tasks
from srcsel.engine.engine import Engine


class SparkBlocks(Blocks):
    def __init__(
        self,
        engine: Engine,
        pinned: Any,
        claims: int,
        driver_claims: int,
        first_ids: Array | None = None,
    ) -> None:
        self.engine, self.claims = engine, claims
        self._pinned, self._driver_claims, self._first_ids = pinned, driver_claims, first_ids
        self._frame = pinned.select("bucket", "block")
        self._lasting: dict[int, tuple[Any, Any]] = {}

    def _task(self, step: Callable[..., Any], state: tuple[Any, ...]) -> tasks.Task:
        return tasks.Task(step, [self._share(value) for value in state], self._first_ids)

    def _share(self, value: Any) -> Any:
        if callable(value) or isinstance(value, int | float):
            return tasks.Inline(value)
        if isinstance(value, np.ndarray) and not value.flags.writeable:
            # It can't change, so one broadcast serves every round.
            if id(value) not in self._lasting:
                self._lasting[id(value)] = (value, self.engine.broadcast(value))
            return self._lasting[id(value)][1]
        return self.engine.broadcast(value)

    def fold(
        self, step: Callable[..., Result], combine: Callable[[Result, Result], Result], *state: Any
    ) -> Result:
        task = self._task(step, state)
        found = self.engine.collect(
            self._frame.mapInArrow(partial(tasks.fold, task, combine), tasks.BLOCK_SCHEMA)
        )
        for shared in task.state:
            if all(shared is not lasting for _, lasting in self._lasting.values()):
                self.engine.release(shared)
        return reduce(combine, tasks.unpacked(found["block"]))

    def derive(self, step: Callable[..., Block], *state: Any) -> Blocks:
        # The state stays broadcast: a lost executor's blocks are made again from it.
        frame = self._frame.mapInArrow(
            partial(tasks.derive, self._task(step, state)), tasks.BLOCK_SCHEMA
        )
        derived = SparkBlocks(self.engine, self.engine.pin(frame), 0, self._driver_claims)
        derived.claims = derived.fold(tasks.claims_of, operator.add)
        return derived.where_they_fit()

    def where_they_fit(self) -> Blocks:
        if self.claims > self._driver_claims:
            return self
        held = self.on_driver()
        self.release()
        return held

    def on_driver(self) -> DriverBlocks:
        rows = self.engine.collect(self._frame).to_batches()
        return DriverBlocks(block for _, block in tasks.blocks_in(rows, self._first_ids))

    def as_frame(self, step: Callable[[Block], Any], schema: str) -> Any:
        """The rows that a step makes of each block."""
        return self._frame.mapInArrow(partial(tasks.tabulate, self._task(step, ())), schema)

    def release(self) -> None:
        self.engine.release(self._pinned)

"""The round: send a small state, run a pure function on every block, combine on the driver."""

from __future__ import annotations

import os
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import reduce
from typing import TypeVar

import numpy as np

from srcsel.core.block import Array, Block

Part = TypeVar("Part")
Result = TypeVar("Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_AHEAD = 4
"""Parts started for each core before a result is taken: bounds the results that wait."""
_CLAIMS_WORTH_THREADS = 200_000
"""About a millisecond's work, which is what starting the threads costs."""


class Blocks(ABC):
    """All blocks of one data set, wherever they are held.

    A step is a module-level function `step(block, *state)`. It may run on executors, so its
    module imports nothing but NumPy and PyArrow. `combine` must be associative and commutative
    for results not to depend on the partitioning.
    """

    claims: int

    @abstractmethod
    def fold(
        self,
        step: Callable[..., Result],
        combine: Callable[[Result, Result], Result],
        *state: object,
    ) -> Result:
        """Run the step on every block, and return the combined results."""

    @abstractmethod
    def derive(self, step: Callable[..., Block], *state: object) -> Blocks:
        """Return new blocks, made from these by a step."""

    @abstractmethod
    def release(self) -> None:
        """Free what executors hold for these blocks."""

    def collect(self, step: Callable[..., Result], *state: object) -> list[Result]:
        """Run the step on every block, and return the results in no particular order."""
        return self.fold(_as_list, list.__add__, step, *state)

    def gather(self, ids: Array) -> Block:
        """Bring the sources with these ids to the driver."""
        if not len(ids):
            return Block.join([])
        return Block.join(self.collect(Block.only, np.unique(ids)))

    def claim_counts(self, entry_count: int) -> Array:
        """Return, for each entry, how many sources claim it."""
        return self.fold(Block.claim_counts, np.add, entry_count)

    def per_source(self, step: Callable[..., Array], source_count: int, *state: object) -> Array:
        """Return the step's figure for each source; zero for those that are not here."""
        parts = self.collect(_with_ids, step, *state)
        figures = np.zeros(source_count, np.result_type(*{part.dtype for _, part in parts}))
        for ids, part in parts:
            figures[ids] = part
        return figures


def _as_list(block: Block, step: Callable[..., Result], *state: object) -> list[Result]:
    return [step(block, *state)]


def _with_ids(block: Block, step: Callable[..., Array], *state: object) -> tuple[Array, Array]:
    return block.ids.astype(np.uint32), step(block, *state)


def in_threads(
    work: Callable[[Part], Result], parts: Sequence[Part], stop: Callable[[], None] = lambda: None
) -> Generator[Result, None, None]:
    """Yield `work(part)` for each part, in order, using all cores where it frees the interpreter.

    After an error or an interrupt no further part starts, and `stop` can end those at work.
    """
    if len(parts) < 2:
        yield from map(work, parts)
        return
    running = deque[Future[Result]]()
    pool = ThreadPoolExecutor(CORES, name := f"ThreadPoolExecutor-{id(running)}")
    try:
        for part in parts:
            running.append(pool.submit(work, part))
            if len(running) > _AHEAD * CORES:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        stop()
        pool.shutdown(cancel_futures=True)
        # The pool forgets a thread if an interrupt comes while it is starting that thread.
        for thread in threading.enumerate():
            if thread.name.startswith(f"{name}_") and thread.is_alive():
                thread.join()


class DriverBlocks(Blocks):
    """Blocks in the driver's memory, where a round is a function call."""

    def __init__(self, blocks: Iterable[Block]) -> None:
        filled = sorted(filter(len, blocks), key=lambda block: block.ids[0])
        self.blocks = filled or [Block.join([])]
        self.claims = sum(block.claims for block in self.blocks)

    def each(self, work: Callable[[int], Result]) -> Iterator[Result]:
        """Yield `work(position)` for each block, in order."""
        run = in_threads if self.claims >= _CLAIMS_WORTH_THREADS else map
        return run(work, range(len(self.blocks)))

    def fold(
        self,
        step: Callable[..., Result],
        combine: Callable[[Result, Result], Result],
        *state: object,
    ) -> Result:
        return reduce(combine, self.each(lambda at: step(self.blocks[at], *state)))

    def derive(self, step: Callable[..., Block], *state: object) -> DriverBlocks:
        return DriverBlocks(self.each(lambda at: step(self.blocks[at], *state)))

    def release(self) -> None:
        """Nothing is held outside this object."""

"""Compile the driver's loops, or load them from the cache, while Spark starts."""

import functools
import threading
from collections.abc import Iterator

import numpy as np

from srcsel.core.block import Block
from srcsel.core.rounds import DriverBlocks
from srcsel.coverage.argmax import Picks
from srcsel.coverage.branching import branch_and_bound
from srcsel.coverage.core import make_core, trimmed
from srcsel.coverage.effort import Effort
from srcsel.coverage.goal import ReachTarget, WithinBudget
from srcsel.coverage.grasp import grasp
from srcsel.coverage.lagrange import relax
from srcsel.coverage.local_search import anneal, search_cover
from srcsel.coverage.problem import Problem


@functools.cache
def warm_up(solver: str) -> threading.Thread:
    """Return the thread that compiles this solver's loops. The first call starts it."""

    def work() -> None:
        # Not a daemon: ending the process in the middle of a compile can crash it.
        for _ in _run_each_loop(solver):
            if not threading.main_thread().is_alive():
                return

    thread = threading.Thread(target=work)
    thread.start()
    return thread


def _run_each_loop(solver: str) -> Iterator[object]:
    count, weights, goal = 5_000, np.ones(1, np.int64), ReachTarget(1)
    many = Block(np.arange(count), np.arange(count + 1), np.zeros(count), np.ones(count))
    Picks(weights, goal).pick_above(DriverBlocks([many]))
    yield (one := many.take(np.arange(1)))
    if solver == "grasp":
        yield grasp(Problem(DriverBlocks([one]), weights, goal), one, Effort(0, 1), 0)
    elif solver == "refine":
        core, prices, chosen = make_core(one, weights, goal), np.ones(1), np.ones(1, bool)
        yield core.contribution(trimmed(core, chosen))
        yield relax(core, prices, 1, 1, 1)
        yield search_cover(core, chosen, prices, prices, 0, 0)
        yield anneal(core, chosen, 1.0, 0, 0)
    elif solver == "branching":
        problem = Problem(DriverBlocks([one]), weights, WithinBudget(1))
        yield branch_and_bound(problem, Block.join([]), Effort(None, 1))

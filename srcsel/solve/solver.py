"""What all solvers share: included and free sources, the greedy's start, the final order."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np

from srcsel.rounds.block import Array, Block
from srcsel.solve.bounds import cheap_bound
from srcsel.solve.effort import Effort
from srcsel.solve.grasp import grasp
from srcsel.solve.greedy import GreedyResult, greedy, in_greedy_order, losses
from srcsel.solve.problem import Problem, Solution
from srcsel.solve.refine import refine
from srcsel.solve.warm_up import warm_up


@dataclass(frozen=True)
class Choice:
    """The selection. Figures for each source are in greedy order, included sources first."""

    sources: Block
    ids: Array
    gains: Array
    losses: Array
    bound: int
    greedy: Block
    rounds: int
    warnings: list[str]


def solve(
    problem: Problem,
    included: Block,
    solver: str = "refine",
    time_limit: float | None = None,
    seed: int = 0,
    stage: Callable[[str], AbstractContextManager[object]] = nullcontext,
) -> Choice:
    """The goal must be within reach, and the included sources within the budget."""
    rest = problem.after(included)
    with stage("greedy"):
        start = greedy(rest)
    with stage("bound" if solver == "greedy" else solver):
        solution = _improve(rest, start, solver, time_limit, seed)
    sources = Block.join([included, solution.sources])
    ids, gains = in_greedy_order(problem.weights, included, solution.sources)
    return Choice(
        sources,
        ids,
        gains,
        losses(problem.weights, sources)[np.searchsorted(sources.ids, ids)],
        solution.bound + problem.objective(included),
        Block.join([included, start.sources]),
        start.rounds,
        solution.warnings,
    )


def _improve(
    problem: Problem, start: GreedyResult, solver: str, time_limit: float | None, seed: int
) -> Solution:
    # Free sources rank first, so the greedy's free picks cover all that is to be had for nothing.
    free = start.picks.take(start.picks.costs == 0)
    paid = start.sources.take(start.sources.costs > 0)
    rest = problem.after(free)
    if not len(paid):
        solution = Solution(paid, 0)
    elif solver == "greedy":
        solution = Solution(paid, cheap_bound(rest, paid))
    else:
        warm_up(solver).join()  # so that compiling is not charged to a time limit
        search = refine if solver == "refine" else grasp
        solution = search(rest, paid, Effort(time_limit, problem.blocks.claims), seed)
    sources = start.sources
    if solver != "greedy":
        sources = _without_needless(problem, Block.join([free, solution.sources]))
    return Solution(sources, solution.bound + problem.objective(free), solution.warnings)


def _without_needless(problem: Problem, sources: Block) -> Block:
    """Drop the free sources that add nothing to the rest, the smallest first."""
    counts = sources.claim_counts(len(problem.weights))
    kept = np.ones(len(sources), bool)
    idle = np.flatnonzero(losses(problem.weights, sources) == 0)
    for row in idle[np.argsort(sources.sizes[idle], kind="stable")]:
        entries = sources.entries[sources.offsets[row] : sources.offsets[row + 1]]
        if not problem.weights[entries][counts[entries] == 1].any():
            kept[row] = False
            counts[entries] -= 1
    return sources.take(kept)

"""The coverage objective: the greedy's start, then a solver's improvement on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Block
from srcsel.solve.bounds import cheap_bound
from srcsel.solve.choice import Choice, choose
from srcsel.solve.effort import Effort
from srcsel.solve.grasp import grasp
from srcsel.solve.greedy import GreedyResult, greedy, losses
from srcsel.solve.objective import Found, Search, Stage
from srcsel.solve.problem import Problem, Solution
from srcsel.solve.refine import refine
from srcsel.solve.warm_up import warm_up


@dataclass(frozen=True)
class Coverage:
    problem: Problem
    settings: Search

    def search(self, included: Block, stage: Stage) -> Found:
        problem, solver = self.problem, self.settings.solver
        rest = problem.after(included)
        with stage("greedy"):
            start = greedy(rest)
        with stage("bound" if solver == "greedy" else solver):
            solution = _improve(rest, start, self.settings)
        return Found(
            solution.sources,
            problem.objective(Block.join([included, solution.sources])),
            solution.bound + problem.objective(included),
            start.sources,
            problem.objective(Block.join([included, start.sources])),
            start.rounds,
            solution.warnings,
        )


def solve(
    problem: Problem, included: Block, solver: str = "refine", time_limit: float | None = None
) -> Choice:
    return choose(Coverage(problem, Search(solver, time_limit)), problem.weights, included)


def _improve(problem: Problem, start: GreedyResult, settings: Search) -> Solution:
    solver = settings.solver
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
        solution = search(
            rest, paid, Effort(settings.time_limit, problem.blocks.claims), settings.seed
        )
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

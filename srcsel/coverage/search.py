"""The coverage objective: the greedy's start, then a solver's improvement on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Block
from srcsel.coverage.bounds import cheap_bound
from srcsel.coverage.branching import branch_and_bound, has_few_sources
from srcsel.coverage.effort import Effort
from srcsel.coverage.grasp import grasp
from srcsel.coverage.greedy import GreedyResult, greedy, losses
from srcsel.coverage.objective import Search, SearchResult, Stage
from srcsel.coverage.problem import Problem, Solution
from srcsel.coverage.refine import refine, solved_outright
from srcsel.coverage.subsets import best_subset

_CLAIMS_BEYOND_AN_LP = 30_000
"""About the most claims that `refine` hands to HiGHS."""


@dataclass(frozen=True)
class Coverage:
    """The search for coverage, whose `search` is an `Objective`."""

    problem: Problem
    settings: Search

    def search(self, included: Block, stage: Stage) -> SearchResult:
        problem, solver = self.problem, self.settings.solver
        rest = problem.after(included)
        with stage("greedy"):
            start = greedy(rest)
        with stage("bound" if solver == "greedy" else solver):
            solution = _improve(rest, start, self.settings)
        return SearchResult(
            solution.sources,
            problem.objective(Block.join([included, solution.sources])),
            solution.bound + problem.objective(included),
            start.sources,
            problem.objective(Block.join([included, start.sources])),
            start.rounds,
            solution.warnings,
        )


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
    elif solver == "grasp":
        solution = grasp(
            rest, paid, Effort(settings.time_limit, problem.blocks.claims), settings.seed
        )
    else:
        solution = _refined(rest, paid, settings)
    sources = start.sources
    if solver != "greedy":
        sources = _without_needless(problem, Block.join([free, solution.sources]))
    return Solution(sources, solution.bound + problem.objective(free), solution.warnings)


def _refined(problem: Problem, start: Block, settings: Search) -> Solution:
    """Return the optimum of a small problem, for which nothing is compiled, or else a search's."""
    has_few, effort = has_few_sources(problem), Effort(settings.time_limit, problem.blocks.claims)
    best = best_subset(problem, start) if has_few else None
    if best is None:
        best = solved_outright(problem, start, effort)
    if best is not None:
        return Solution(best, problem.objective(best))
    seconds = effort.seconds_left if effort.timed else None
    return _searched(problem, start, has_few, seconds, settings.seed)


def _searched(
    problem: Problem, start: Block, has_few: bool, seconds: float | None, seed: int
) -> Solution:
    """Return the result of `refine` and, with few sources, of branch and bound. That goes first if
    the claims are many."""
    share, claims = seconds and seconds / 2 if has_few else seconds, problem.blocks.claims

    def branched(start: Block) -> tuple[Block, bool]:
        best, proved = branch_and_bound(problem, start, Effort(share, claims))
        return _without_needless(problem, best), proved

    branches_first = has_few and claims > _CLAIMS_BEYOND_AN_LP
    if branches_first:
        start, proved = branched(start)
        if proved:
            return Solution(start, problem.objective(start))
    solution = refine(problem, start, Effort(share, claims), seed)
    if not has_few or branches_first or solution.bound == problem.objective(solution.sources):
        return solution
    best, proved = branched(solution.sources)
    return Solution(best, problem.objective(best) if proved else solution.bound)


def _without_needless(problem: Problem, sources: Block) -> Block:
    """Drop the sources that add nothing to the rest, the smallest first."""
    counts = sources.claim_counts(len(problem.weights))
    kept = np.ones(len(sources), bool)
    idle = np.flatnonzero(losses(problem.weights, sources) == 0)
    for row in idle[np.argsort(sources.sizes[idle], kind="stable")]:
        entries = sources.entries[sources.offsets[row] : sources.offsets[row + 1]]
        if not problem.weights[entries][counts[entries] == 1].any():
            kept[row] = False
            counts[entries] -= 1
    return sources.take(kept)

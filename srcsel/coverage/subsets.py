"""The best selection among very few sources, found by scoring every subset at once.

A selection misses the entries whose sources all lie outside it. With each entry's sources as a bit
mask, that is a sum over the subsets of the complement, and one pass for each bit gives those sums
for all complements (the zeta transform, or Yates's algorithm).
"""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Block
from srcsel.coverage.branching import masks_of, useful_sources
from srcsel.coverage.goal import WithinBudget
from srcsel.coverage.problem import Problem

MOST_SOURCES = 20
"""So many take about 50 ms and 30 MB, and each further one doubles both."""


def best_subset(problem: Problem, start: Block) -> Block | None:
    """Return the best selection, which is `start` if that ties, or None if sources are too many."""
    goal = problem.goal
    most_cost = goal.budget if isinstance(goal, WithinBudget) else int(start.costs.sum())
    ids, costs = useful_sources(problem, most_cost)
    if len(ids) > MOST_SOURCES:
        return None
    within, cost = np.zeros(1 << len(ids), np.int64), np.zeros(1 << len(ids), np.int64)
    np.add.at(within, masks_of(problem, ids).view(np.int64), problem.weights)
    for bit in range(len(ids)):
        halves = within.reshape(-1, 2, 1 << bit)
        halves[:, 1] += halves[:, 0]
        cost[1 << bit : 2 << bit] = cost[: 1 << bit] + costs[bit]
    value = within[-1] - within[::-1]
    if isinstance(goal, WithinBudget):
        tied = np.flatnonzero((cost <= goal.budget) & (value == value[cost <= goal.budget].max()))
        mask = tied[np.argmin(cost[tied])]
    else:
        tied = np.flatnonzero((value >= goal.target) & (cost == cost[value >= goal.target].min()))
        mask = tied[np.argmax(value[tied])]
    if problem.merit(start) >= goal.merit(int(value[mask]), int(cost[mask])):
        return start
    return problem.blocks.gather(ids[mask >> np.arange(len(ids)) & 1 > 0])

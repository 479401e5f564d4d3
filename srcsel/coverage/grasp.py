"""GRASP, the paper's baseline: randomised greedy construction, local search, restarts."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.rounds import DriverBlocks
from srcsel.coverage import bounds
from srcsel.coverage.compiled import compiled
from srcsel.coverage.core import (
    CONTRIBUTION,
    COST,
    OPEN,
    SIZE,
    WORK,
    Core,
    State,
    add,
    dearest_first,
    drop,
    drop_needless,
    flip,
    make_core,
    new_state,
)
from srcsel.coverage.effort import Effort
from srcsel.coverage.pool import best_sources, core_room, lanes_for
from srcsel.coverage.problem import Problem, Solution

_CHOICES = 5
_RESTARTS = 20
"""These constants are not tuned, since the baseline is only for comparison."""


def grasp(problem: Problem, start: Block, effort: Effort, seed: int) -> Solution:
    """Return GRASP's best selection. `start` ensures that a pool cut to fit can meet the goal."""
    prices = bounds.first_prices(problem, start)
    pricing = bounds.price_all(problem, prices, lanes_for(problem))
    warnings = []
    if isinstance(problem.blocks, DriverBlocks) and problem.blocks.claims <= core_room(problem):
        pool = Block.join(problem.blocks.blocks)
    else:
        pool = Block.join([start, best_sources(problem, pricing)])
        warnings.append(
            f"GRASP searched {len(pool):,} promising sources, since not all fit the driver."
        )
    core = make_core(pool, problem.weights, problem.goal)
    random, found = np.random.default_rng(seed), list[Array]()
    while not found or (effort.used < 1 and (effort.timed or len(found) < _RESTARTS)):
        chosen, work = _restart(core, effort.work // 4, int(random.integers(2**31)))
        effort.spend(work)
        found = [max([*found, chosen], key=core.merit)] if effort.timed else [*found, chosen]
    best = pool.only(core.ids[max(found, key=core.merit)])
    return Solution(best, bounds.bound_from(problem, prices, pricing), warnings)


@compiled
def _construct(core: Core, state: State, choices: int, banned: int) -> None:
    """Add one of the `choices` best sources at random, until the goal is met."""
    tally = state.tally
    rows, ratios = np.zeros(choices, np.int64), np.zeros(choices)
    while tally[CONTRIBUTION] < core.target and tally[OPEN] > 0:
        ratios[:] = 0
        room, bar = core.budget - tally[COST], 0.0
        for row in range(len(core.costs)):
            ratio = state.scores[row] / core.costs[row]
            if ratio > bar and not state.chosen[row] and row != banned and core.costs[row] <= room:
                at = np.argmin(ratios)
                rows[at], ratios[at] = row, ratio
                bar = ratios.min()
        tally[WORK] += len(core.costs)
        filled = np.flatnonzero(ratios)
        if len(filled) == 0:
            return
        add(core, state, rows[filled[np.random.randint(len(filled))]])


@compiled
def _restart(core: Core, work: int, seed: int) -> tuple[Array, int]:
    """Construct, then replace one source at a time for as long as that helps."""
    np.random.seed(seed)
    state = new_state(core, 1.0 * core.weights, np.zeros(len(core.costs), np.bool_))
    tally = state.tally
    _construct(core, state, _CHOICES, -1)
    drop_needless(core, state)
    improved = True
    while improved and tally[WORK] < work:
        improved = False
        for row in dearest_first(core, state):
            if not state.chosen[row] or tally[WORK] >= work:
                continue
            before, cost, contribution = state.chosen.copy(), tally[COST], tally[CONTRIBUTION]
            drop(core, state, row)
            _construct(core, state, 1, row)
            drop_needless(core, state)
            tally[WORK] += 30 * tally[SIZE] + len(before)
            if core.has_budget:
                better = tally[CONTRIBUTION] > contribution
            else:
                better = tally[CONTRIBUTION] >= core.target and tally[COST] < cost
            improved |= better
            if not better:
                for other in range(len(before)):
                    if before[other] != state.chosen[other]:
                        flip(core, state, other)
    return state.chosen, tally[WORK]

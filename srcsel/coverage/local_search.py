"""Two local searches on a core: entry weighting for a full cover, annealing for other goals."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array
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
    drop,
    flip,
    new_state,
)

_MEMBERS_COMPARED = 256
_MOST_MOVES = 64
"""These limits bound one step's work, however large the selection is. They are not tuned."""


@compiled
def _weakest(core: Core, state: State, changed: Array, kept: int) -> int:
    """Return the chosen source that loses least for its cost; of equals, the longest unchanged."""
    size = state.tally[SIZE]
    count = min(size, _MEMBERS_COMPARED)
    at = np.random.randint(size) if count < size else 0
    best, best_ratio = kept, np.inf
    for _ in range(count):
        row = state.members[at]
        at = at + 1 if at + 1 < size else 0
        ratio = state.scores[row] / core.costs[row]
        if ratio <= best_ratio and row != kept:  # noqa: SIM102 (the outer test is the fast path)
            if ratio < best_ratio or changed[row] < changed[best]:
                best, best_ratio = row, ratio
    state.tally[WORK] += 2 * count
    return best


@compiled
def _strongest(core: Core, state: State, changed: Array, entry: int, since: int, room: int) -> int:
    """Return the entry's best source for its cost that fits and is unchanged `since` that step."""
    best, best_ratio = -1, -1.0
    first, end = core.entry_offsets[entry], core.entry_offsets[entry + 1]
    for at in range(first, end):
        row = core.entry_rows[at]
        ratio = state.scores[row] / core.costs[row]
        if ratio >= best_ratio and changed[row] < since and core.costs[row] <= room:  # noqa: SIM102
            if ratio > best_ratio or changed[row] < changed[best]:
                best, best_ratio = row, ratio
    state.tally[WORK] += 3 * (end - first) + 20
    return best


@compiled
def search_cover(
    core: Core, start: Array, values: Array, raises: Array, work: int, seed: int
) -> Array:
    """Return the cheapest full cover found, starting from one.

    The selection is held below the best cover's cost. Entries that stay open grow in value until
    covering them wins, as in the row weighting search of Gao, Yao, Weise and Li (2015).
    """
    np.random.seed(seed)
    state = new_state(core, values, start)
    tally, best, best_cost = state.tally, start.copy(), state.tally[COST]
    changed, step = np.full(len(core.costs), -10), 0
    while tally[WORK] < work:
        step += 1
        while tally[OPEN] == 0:
            if tally[COST] < best_cost:
                best, best_cost = state.chosen.copy(), tally[COST]
            row = _weakest(core, state, changed, -1)
            drop(core, state, row)
            changed[row] = step
        entry = state.open_entries[np.random.randint(tally[OPEN])]
        added = _strongest(core, state, changed, entry, step - 1, best_cost - 1)
        if added < 0:
            added = _strongest(core, state, changed, entry, step + 1, best_cost - 1)
        if added < 0:
            break
        add(core, state, added)
        changed[added] = step
        while tally[COST] >= best_cost:
            row = _weakest(core, state, changed, added)
            drop(core, state, row)
            changed[row] = step
        for at in range(tally[OPEN]):
            entry = state.open_entries[at]
            state.values[entry] += raises[entry]
            first, end = core.entry_offsets[entry], core.entry_offsets[entry + 1]
            for other in range(np.uint64(first), np.uint64(end)):
                state.scores[core.entry_rows[other]] += raises[entry]
            tally[WORK] += end - first + 4
    return best


@compiled
def anneal(core: Core, start: Array, heat: float, work: int, seed: int) -> Array:
    """Return the best selection found for a budget or a share, starting from a feasible one.

    A move forces a source in, drops the weakest until the cost fits, and spends what is left. For
    a share the cost must fit just below the best so far. Worse moves are kept less and less often.
    """
    np.random.seed(seed)
    state = new_state(core, 1.0 * core.weights, start)
    tally, best, best_contribution = state.tally, start.copy(), state.tally[CONTRIBUTION]
    limit = core.budget if core.has_budget else tally[COST]
    changed, step = np.full(len(core.costs), -10), 0
    moves = np.zeros(len(core.costs) + _MOST_MOVES + 1, np.int64)
    while tally[WORK] < work:
        step += 1
        if core.has_budget and tally[CONTRIBUTION] > best_contribution:
            best, best_contribution = state.chosen.copy(), tally[CONTRIBUTION]
        while tally[CONTRIBUTION] >= core.target:
            best, limit = state.chosen.copy(), tally[COST] - 1
            drop(core, state, _weakest(core, state, changed, -1))
        if tally[OPEN] == 0:
            break
        before, count = tally[CONTRIBUTION], 0
        entry = state.open_entries[np.random.randint(tally[OPEN])]
        forced = _strongest(core, state, changed, entry, step, limit)
        if forced < 0:
            continue
        if np.random.random() < 0.3:
            at = np.random.randint(core.entry_offsets[entry], core.entry_offsets[entry + 1])
            if core.costs[core.entry_rows[at]] <= limit:
                forced = core.entry_rows[at]
        row = forced
        add(core, state, row)
        while True:
            moves[count], changed[row] = row, step
            count += 1
            if tally[COST] <= limit:
                break
            row = _weakest(core, state, changed, forced)
            drop(core, state, row)
        for _ in range(_MOST_MOVES):
            row = _filler(core, state, changed, step, limit - tally[COST])
            if row < 0:
                break
            add(core, state, row)
            moves[count] = row
            count += 1
        allowed = -heat * (1 - tally[WORK] / work) * np.log(1 - np.random.random())
        if before - tally[CONTRIBUTION] > allowed:
            for at in range(count - 1, -1, -1):
                flip(core, state, moves[at])
    return best


@compiled
def _filler(core: Core, state: State, changed: Array, step: int, room: int) -> int:
    """Return the best source that fits, among those of a few open entries."""
    best = -1
    if room > 0:
        for _ in range(min(state.tally[OPEN], 6)):
            entry = state.open_entries[np.random.randint(state.tally[OPEN])]
            row = _strongest(core, state, changed, entry, step + 1, room)
            if row >= 0 and (
                best < 0
                or state.scores[row] * core.costs[best] > state.scores[best] * core.costs[row]
            ):
                best = row
    return best

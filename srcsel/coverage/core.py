"""The core: promising sources held on the driver, and a selection among them that is kept scored.

Inside a core, sources are rows and entries are numbered from zero.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.coverage.compiled import compiled
from srcsel.coverage.goal import Goal, ReachTarget, WithinBudget


class Core(NamedTuple):
    """A small problem as flat arrays for compiled loops, with claims by source and by entry."""

    ids: Array
    offsets: Array
    entries: Array
    costs: Array
    entry_ids: Array
    entry_offsets: Array
    entry_rows: Array
    weights: Array
    has_budget: bool
    target: int
    budget: int
    """With `has_budget` and `target`, the goal in a form that compiled loops can read."""

    @property
    def goal(self) -> Goal:
        return WithinBudget(self.budget) if self.has_budget else ReachTarget(self.target)

    @property
    def is_cover(self) -> bool:
        return not self.has_budget and self.target >= self.weights.sum()

    @property
    def block(self) -> Block:
        """Return the sources, with their rows as ids."""
        return Block(np.arange(len(self.ids)), self.offsets, self.entries, self.costs)

    def contribution(self, chosen: Array) -> int:
        return int(self.weights[_covered(self, chosen)].sum())

    def merit(self, chosen: Array) -> tuple[int, int, int]:
        """Return a selection mask's rank: the larger is better, and feasible ones come first."""
        contribution, cost = self.contribution(chosen), int(self.costs[chosen].sum())
        return self.goal.allows(contribution, cost), *self.goal.merit(contribution, cost)

    def after(self, chosen: Array) -> Core:
        """Return what is left to decide once these are bought. Its ids are this core's rows."""
        covered = _covered(self, chosen)
        goal = self.goal.after(int(self.weights[covered].sum()), int(self.costs[chosen].sum()))
        return make_core(self.block, np.where(covered, 0, self.weights), goal)


def make_core(sources: Block, weights: Array, goal: Goal) -> Core:
    """Return a core without weightless entries, or sources that add nothing or cost too much."""
    wanted = weights > 0
    sources = sources.keep_entries(wanted).without_empty()
    if (sources.costs > goal.budget).any():
        sources = sources.take(sources.costs <= goal.budget)
    entries = (np.cumsum(wanted) - 1).astype(np.uint32)[sources.entries]
    entry_ids = np.flatnonzero(wanted)
    by_entry = Block(sources.ids, sources.offsets, entries).by_entry(len(entry_ids))
    return Core(
        *(sources.ids, sources.offsets, entries, sources.costs, entry_ids, *by_entry),
        *(
            weights[wanted].astype(np.int64),
            isinstance(goal, WithinBudget),
            int(goal.target),
            int(goal.budget),
        ),
    )


def _covered(core: Core, chosen: Array) -> Array:
    covered = np.zeros(len(core.weights), bool)
    covered[core.block.take(np.flatnonzero(chosen)).entries] = True
    return covered


COST, CONTRIBUTION, SIZE, OPEN, WORK = range(5)


class State(NamedTuple):
    """A selection within a core, with scores that `add` and `drop` keep up to date."""

    chosen: Array
    members: Array
    """The chosen rows, in `[:tally[SIZE]]`."""
    member_at: Array
    open_entries: Array
    """The entries that no chosen source claims, in `[:tally[OPEN]]`."""
    open_at: Array
    counts: Array
    """For each entry, how many chosen sources claim it."""
    owners: Array
    """For each entry, the XOR of those rows: the row itself when there is one."""
    values: Array
    """What each entry counts for in `scores`."""
    scores: Array
    """The value that a source would add or, if it is chosen, that dropping it would lose."""
    tally: Array


@compiled
def new_state(core: Core, values: Array, chosen: Array) -> State:
    rows, entries = len(core.costs), len(core.weights)
    state = State(
        np.zeros(rows, np.bool_),
        np.zeros(rows, np.int64),
        np.zeros(rows, np.int64),
        np.arange(entries),
        np.arange(entries),
        np.zeros(entries, np.int64),
        np.zeros(entries, np.int64),
        values.copy(),
        np.zeros(rows),
        np.zeros(5, np.int64),
    )
    state.tally[OPEN], state.tally[WORK] = entries, len(core.entries)
    for row in range(rows):
        for at in range(core.offsets[row], core.offsets[row + 1]):
            state.scores[row] += values[core.entries[at]]
    for row in range(rows):
        if chosen[row]:
            add(core, state, row)
    return state


@compiled
def add(core: Core, state: State, row: int) -> None:
    tally, scores, own = state.tally, state.scores, state.scores[row]
    state.chosen[row], state.members[tally[SIZE]], state.member_at[row] = True, row, tally[SIZE]
    tally[SIZE] += 1
    tally[COST] += core.costs[row]
    for at in range(core.offsets[row], core.offsets[row + 1]):
        entry = core.entries[at]
        value = state.values[entry]
        if state.counts[entry] == 0:
            first, end = core.entry_offsets[entry], core.entry_offsets[entry + 1]
            for other in range(np.uint64(first), np.uint64(end)):
                scores[core.entry_rows[other]] -= value
            tally[WORK] += end - first
            tally[CONTRIBUTION] += core.weights[entry]
            tally[OPEN] -= 1
            last = state.open_entries[tally[OPEN]]
            state.open_entries[state.open_at[entry]] = last
            state.open_at[last] = state.open_at[entry]
        elif state.counts[entry] == 1:
            scores[state.owners[entry]] -= value
        state.counts[entry] += 1
        state.owners[entry] ^= row
    tally[WORK] += 4 * (core.offsets[row + 1] - core.offsets[row]) + 20
    scores[row] = own


@compiled
def drop(core: Core, state: State, row: int) -> None:
    tally, scores, own = state.tally, state.scores, state.scores[row]
    tally[SIZE] -= 1
    tally[COST] -= core.costs[row]
    last = state.members[tally[SIZE]]
    state.members[state.member_at[row]], state.member_at[last] = last, state.member_at[row]
    state.chosen[row] = False
    for at in range(core.offsets[row], core.offsets[row + 1]):
        entry = core.entries[at]
        value = state.values[entry]
        state.counts[entry] -= 1
        state.owners[entry] ^= row
        if state.counts[entry] == 0:
            first, end = core.entry_offsets[entry], core.entry_offsets[entry + 1]
            for other in range(np.uint64(first), np.uint64(end)):
                scores[core.entry_rows[other]] += value
            tally[WORK] += end - first
            tally[CONTRIBUTION] -= core.weights[entry]
            state.open_entries[tally[OPEN]], state.open_at[entry] = entry, tally[OPEN]
            tally[OPEN] += 1
        elif state.counts[entry] == 1:
            scores[state.owners[entry]] += value
    tally[WORK] += 4 * (core.offsets[row + 1] - core.offsets[row]) + 20
    scores[row] = own


@compiled
def flip(core: Core, state: State, row: int) -> None:
    if state.chosen[row]:
        drop(core, state, row)
    else:
        add(core, state, row)


@compiled
def drop_needless(core: Core, state: State) -> None:
    """Drop, dearest first, the sources that the goal does not need. Values must be weights."""
    for row in dearest_first(core, state):
        lost = state.scores[row]
        if lost < 0.5 or state.tally[CONTRIBUTION] - lost >= core.target:
            drop(core, state, row)


@compiled
def dearest_first(core: Core, state: State) -> Array:
    rows = np.flatnonzero(state.chosen)
    return rows[np.argsort(-1.0 * core.costs[rows], kind="mergesort")]


def trimmed(core: Core, chosen: Array) -> Array:
    """Return the selection without the sources that the goal does not need."""
    state = new_state(core, core.weights.astype(np.float64), chosen)
    drop_needless(core, state)
    return state.chosen

"""Every good trade of spend for accuracy, not only those that one exchange rate gives.

A state is the answer so far and the band of its probability. One rate gives all items in a state
the same move, so its policies are far apart where states are few and large, and most budgets would
be left half used. So the large states near the start each get a Pareto frontier of their own. The
frontier of asking a source is the sum of its states' frontiers: a knapsack, solved by merging lists
as Nemhauser and Ullmann do (1969).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array, offsets_of
from srcsel.waterfall.induction import LEAST_GAIN, Induction

_LARGE_SHARE, _LARGE_ITEMS = 0.01, 50
"""A smaller state hardly matters to the budget, or has too few items for a choice of its own."""
_ALLOWANCE = 600
"""About how many frontiers are worked out. It bounds the time."""
_OPENED = 4
"""At each state, for how many next sources the states that follow get their own frontiers."""
_GRAIN = 1e-4
"""A difference in accuracy. Among trades that are this close, only the cheapest is kept."""
_OWN_CHOICE = 0.5
"""Right answers that a state must gain by departing from its step's rate, against overfitting."""


@dataclass(frozen=True)
class Ask:
    """A move: ask `source`, after which `subset` has been asked. The next move is the induction's
    at `rate`, except in the states to which `own` gives one."""

    source: int
    subset: int
    rate: int
    own: tuple[tuple[int, Ask | None], ...] = ()


@dataclass(frozen=True)
class Frontier:
    """Trades of spend for accuracy. `move` gives the first move of each, by its place."""

    totals: Array
    """For each trade, sums over the items: merit, right, spend and spend². Merit is `right`, less
    the charges for calls and for choices of their own."""
    move: Callable[[int], Ask | None]


def frontier_of(found: Induction) -> Frontier:
    """Return the trades for the whole trial. All ask some source, and some beat others."""
    return _joined(_Planner(found).asks(0, np.arange(len(found.trial.counts)), _ALLOWANCE))


class _Planner:
    def __init__(self, found: Induction) -> None:
        self.found, self.counts = found, found.trial.counts
        self.calls = np.array([subset.bit_count() for subset in found.places])
        self.large = max(_LARGE_ITEMS, _LARGE_SHARE * found.trial.items)
        self.grain = _GRAIN * found.trial.items

    def totals(self, rows: Array, ends: Array) -> Array:
        """Return `Frontier.totals` if the rows stop at `ends`, which has a column a trade."""
        places = ends.astype(np.intp) * len(self.counts) + rows[:, None]
        counts, spend = self.counts[rows], self.found.spend.take(places)
        right = counts @ self.found.right.take(places)
        merit = right - LEAST_GAIN * (counts @ self.calls.take(ends))
        return np.column_stack([merit, right, counts @ spend, counts @ spend**2])

    def following(self, subset: int, rows: Array) -> Array:
        return self.totals(rows, self.found.moves[subset].ends[rows])

    def asks(self, subset: int, rows: Array, allowance: float) -> list[Frontier]:
        plain = {
            source: self.following(subset | 1 << source, rows)
            for source in self.found.askable(subset)
        }
        opened = self.worth_opening(plain)[: min(_OPENED, int(allowance))]
        return [
            *(_at_each_rate(source, subset, totals) for source, totals in plain.items()),
            *(self.by_states(each, subset, rows, allowance / len(opened)) for each in opened),
        ]

    def worth_opening(self, plain: dict[int, Array]) -> list[int]:
        """Return the sources, by how near they come to the best one at some rate."""
        if not plain:
            return []
        net = np.array([each[:, 0] - self.found.rates * each[:, 2] for each in plain.values()])
        behind = net.max(axis=0) - net
        order = np.lexsort((behind.min(axis=1), -(behind == 0).sum(axis=1)))
        return np.array(list(plain))[order].tolist()

    def by_states(self, source: int, before: int, rows: Array, allowance: float) -> Frontier:
        subset = before | 1 << source
        states = self.found.moves[subset].states[rows]
        sizes = np.bincount(states, self.counts[rows])
        large = np.flatnonzero(sizes >= self.large)
        large = large[np.argsort(sizes[large], kind="stable")]
        rest = self.following(subset, rows[~np.isin(states, large)])
        total = self.pruned(_at_each_rate(source, before, rest))
        for state in large.tolist():
            inside = rows[states == state]
            stop = self.totals(inside, np.full((len(inside), 1), self.found.places[subset]))
            asks = self.asks(subset, inside, (allowance - 1) * sizes[state] / sizes[large].sum())
            own = self.pruned(_joined([Frontier(stop, lambda _: None), *asks]))
            total = self.added(total, state, own)
        return total

    def added(self, total: Frontier, state: int, own: Frontier) -> Frontier:
        merit, spend = (np.add.outer(total.totals[:, at], own.totals[:, at]) for at in (0, 2))
        kept = _undominated(merit.ravel(), spend.ravel(), self.grain)
        first, second = np.divmod(kept, len(own.totals))

        def move(at: int) -> Ask:
            ask = total.move(first[at])
            assert ask is not None
            return Ask(ask.source, ask.subset, ask.rate, (*ask.own, (state, own.move(second[at]))))

        sums = total.totals[first] + own.totals[second]
        return Frontier(sums - [_OWN_CHOICE, 0, 0, 0], move)

    def pruned(self, frontier: Frontier) -> Frontier:
        kept = _undominated(frontier.totals[:, 0], frontier.totals[:, 2], self.grain)
        return Frontier(frontier.totals[kept], lambda at: frontier.move(kept[at]))


def _at_each_rate(source: int, before: int, totals: Array) -> Frontier:
    return Frontier(totals, lambda rate: Ask(source, before | 1 << source, int(rate)))


def _joined(parts: list[Frontier]) -> Frontier:
    offsets = offsets_of(np.array([len(part.totals) for part in parts]))

    def move(at: int) -> Ask | None:
        part = int(np.searchsorted(offsets, at, "right")) - 1
        return parts[part].move(at - offsets[part])

    return Frontier(np.concatenate([part.totals for part in parts]), move)


def _undominated(merit: Array, spend: Array, grain: float) -> Array:
    """Return the places of the trades that no cheaper one matches, the cheapest first."""
    levels = ((merit - merit.min()) / grain).astype(np.intp)
    least = np.full(levels.max() + 1, np.inf)
    np.minimum.at(least, levels, spend)
    kept = np.flatnonzero(spend == least[levels])
    kept = kept[np.lexsort((-merit[kept], spend[kept]))]
    return kept[levels[kept] > np.maximum.accumulate(np.append(-1, levels[kept]))[:-1]]

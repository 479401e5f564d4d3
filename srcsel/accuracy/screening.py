"""Find the best sets of sources for a budget, as a weighted vote scores them.

Accuracy can fall when a source is added, and two sources can help where neither does alone. So no
gain is kept from one step to the next, and moves add pairs as well as single sources.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from srcsel.accuracy.vote import SourceSet, Tally, WeightedVote
from srcsel.core.block import Array
from srcsel.coverage.problem import ratios_of

_CALL_WORK = 6_000
"""A unit of work is a visit to a claim. NumPy's overhead for a count is about this many."""

_SOURCES_A_STRIDE = 16
"""A step may add one more source for each so many in the set: steps then grow as its logarithm."""

_PAIR_HEADS = 8
"""A pair starts with one of this many best single additions, which bounds a step's work."""


def affordable_sets(costs: Array, included: SourceSet, budget: int) -> Iterator[SourceSet]:
    """Yield every set that has the included rows and fits the budget."""
    others = [int(row) for row in np.argsort(costs, kind="stable") if row not in included]
    stack = [(included, 0, budget - int(costs[list(included)].sum()))]
    while stack:
        rows, first, left = stack.pop()
        yield tuple(sorted(rows))
        for at in range(first, len(others)):
            if costs[others[at]] > left:
                break
            stack.append(((*rows, others[at]), at + 1, left - int(costs[others[at]])))


class Screening:
    """Searches for sets that do well in a weighted vote, and remembers the good ones.

    A set's merit is its value less its sources' least gains; of equals, the cheaper is better.
    """

    def __init__(self, vote: WeightedVote, included: SourceSet, work: int) -> None:
        self.vote, self.included, self.work = vote, included, work
        self.costs = vote.sources.costs
        self.met: dict[SourceSet, tuple[int, int]] = {}
        """For each set seen so far, its merit and minus its cost."""
        self._gains: dict[SourceSet, Array] = {}
        self._start = self._meet(vote.tally(included))
        self._count_work = vote.sources.claims + len(vote.items) + _CALL_WORK

    def best(self, budget: int, count: int = 1) -> list[SourceSet]:
        """Return the `count` best sets seen so far that fit the budget, the best first."""
        within = [rows for rows, (_, minus_cost) in self.met.items() if -minus_cost <= budget]
        within.sort(key=lambda rows: (len(rows), rows))
        return sorted(within, key=self.met.__getitem__, reverse=True)[:count]

    def frontier(self) -> list[SourceSet]:
        """Return the sets met so far that beat every cheaper one, the cheapest first."""
        found: list[SourceSet] = []
        for rows in sorted(
            self.met, key=lambda rows: (-self.met[rows][1], -self.met[rows][0], rows)
        ):
            if not found or self.met[rows][0] > self.met[found[-1]][0]:
                found.append(rows)
        return found

    def search(self, budget: int, starts: tuple[SourceSet, ...] = ()) -> bool:
        """Look for the best set within the budget. Return whether every set could be tried."""
        greedy = [self.greedy(budget, by_ratio=True)]
        if self._exhaust(budget):
            return True
        if len(np.unique(self.costs)) > 1:
            greedy.append(self.greedy(budget, by_ratio=False))
        given = [self._meet(self.vote.tally(rows)) for rows in starts]
        distinct = {each.rows: each for each in greedy + given if each.cost <= budget}
        for start in sorted(distinct.values(), key=lambda each: self.met[each.rows], reverse=True):
            self.improve(start, budget)
        return False

    def quick(self, budget: int) -> SourceSet:
        """Return the better of the greedy by gain for the cost, and the greedy by gain alone."""
        ways = (True, False) if len(np.unique(self.costs)) > 1 else (True,)
        return max((self.greedy(budget, way).rows for way in ways), key=self.met.__getitem__)

    def greedy(self, budget: int, by_ratio: bool = True, tally: Tally | None = None) -> Tally:
        """Add the best source, or else the best pair, while that helps. Return the final tally."""
        tally = tally or self._start
        while True:
            gains, fits = self._options(tally, budget)
            if len(ranked := self._ranked(gains, fits, by_ratio)):
                tally = self._meet(tally.plus(*self._stride(ranked, tally, budget)))
            elif (pair := self._with_pair(tally, gains, fits, budget)) and self._beats(pair, tally):
                tally = pair
            else:
                return tally

    def improve(self, tally: Tally, budget: int) -> Tally:
        """Return the tally after taking helpful moves until none is left or the work is used up."""
        while self.work > 0:
            better = next(
                (each for each in self._moves(tally, budget) if self._beats(each, tally)), None
            )
            if better is None:
                break
            tally = self.greedy(budget, tally=better)
        return tally

    def shrunk(self, tally: Tally, budget: int) -> Tally:
        """Return the tally without the sources that do least for their cost, so that it fits."""
        while tally.cost > budget:
            options = [each for each in self._without_one(tally) if each.cost < tally.cost]
            tally = min(
                options, key=lambda each: (tally.value - each.value) / (tally.cost - each.cost)
            )
        return tally

    def _moves(self, tally: Tally, budget: int) -> Iterator[Tally]:
        """Yield neighbouring sets: drops and swaps, one source for two, then two for one or two."""
        smaller = []
        for each in self._without_one(tally):
            if self.work <= 0:
                return
            gains, fits = self._options(each, budget)
            smaller.append((each, gains, fits))
            yield each
            for row in self._ranked(gains, fits, by_ratio=False)[:1].tolist():
                yield self._meet(each.plus(row))
        for each, gains, fits in smaller:
            if self.work > 0 and (pair := self._with_pair(each, gains, fits, budget)):
                yield pair
        for each, _, _ in smaller:
            (dropped,) = set(tally.rows) - set(each.rows)
            for rest in self._without_one(each, after=dropped):
                if self.work <= 0:
                    return
                gains, fits = self._options(rest, budget)
                for row in self._ranked(gains, fits, by_ratio=False)[:1].tolist():
                    yield self._meet(rest.plus(row))
                if pair := self._with_pair(rest, gains, fits, budget):
                    yield pair

    def _without_one(self, tally: Tally, after: int = -1) -> Iterator[Tally]:
        for row in tally.rows:
            if row > after and row not in self.included:
                self.work -= len(tally.rows) * _CALL_WORK // 4 + self._count_work
                yield self._meet(tally.minus(row))

    def _with_pair(self, tally: Tally, gains: Array, fits: Array, budget: int) -> Tally | None:
        """Return the set with the best pair added, whether or not that helps."""
        if fits.sum() < 2:
            return None
        heads = np.flatnonzero(fits & (self.costs <= budget - tally.cost - self.costs[fits].min()))
        # A first source that changes nothing has no gain to rank by, so its own worth breaks ties.
        order = np.lexsort((-self._alone[heads], -gains[heads]))
        found = []
        for head in heads[order[:_PAIR_HEADS]]:
            half = tally.plus(int(head))
            more, room = self._options(half, budget)
            if room.any():
                row = int(np.flatnonzero(room)[np.lexsort((self.costs[room], -more[room]))[0]])
                found.append(self._meet(half.plus(row)))
        return max(found, key=lambda each: self.met[each.rows], default=None)

    @cached_property
    def _alone(self) -> Array:
        return self.vote.tally().gains()

    def _options(self, tally: Tally, budget: int) -> tuple[Array, Array]:
        """Return each candidate's gain in merit, and whether it can be added."""
        fits = self.costs <= budget - tally.cost
        fits[list(tally.rows)] = False
        if not fits.any():
            return np.zeros(len(fits), np.int64), fits
        if tally.rows not in self._gains:
            self.work -= self._count_work
            self._gains[tally.rows] = tally.gains() - self.vote.least_gains
        return self._gains[tally.rows], fits

    def _ranked(self, gains: Array, fits: Array, by_ratio: bool) -> Array:
        """Return the candidates that fit and help, the best first."""
        rows = np.flatnonzero(fits & (gains > 0))
        keys = [self.costs[rows], -gains[rows]]
        if by_ratio:
            keys.append(-ratios_of(gains[rows], self.costs[rows]))
        return rows[np.lexsort(keys)]

    def _stride(self, ranked: Array, tally: Tally, budget: int) -> list[int]:
        """Return the best candidate and, for a large set, the next few that share no item with
        those taken. Their gains add up, so one count serves them all."""
        taken, touched = [], np.zeros(len(tally.leaders), bool)
        left = budget - tally.cost
        for row in ranked[: 1 + len(tally.rows) // _SOURCES_A_STRIDE].tolist():
            if self.costs[row] <= left and not touched[items := self.vote.items_of(row)].any():
                taken.append(row)
                touched[items], left = True, left - int(self.costs[row])
        return taken

    def _exhaust(self, budget: int) -> bool:
        """Score every affordable set if the work allows, and return whether it did. One count
        scores all the sets that differ only in their last source."""
        others = np.setdiff1d(np.arange(len(self.costs)), self.included)
        cheapest_after = np.append(
            np.minimum.accumulate(self.costs[others][::-1])[::-1], budget + 1
        )

        def parents(added: SourceSet, first: int, left: int) -> Iterator[tuple[SourceSet, int]]:
            if cheapest_after[first] <= left:
                yield added, first
                rooms = left - self.costs[others[first:]]
                for at in first + np.flatnonzero(rooms >= cheapest_after[first + 1 :]):
                    yield from parents(
                        (*added, int(others[at])), int(at) + 1, int(rooms[at - first])
                    )

        most = max(self.work, 0) // self._count_work
        # Every subset of an affordable set is affordable, which also bounds the recursion.
        if (
            np.cumsum(np.sort(self.costs[others])) <= budget - self._start.cost
        ).sum() > most.bit_length() + 1:
            return False
        found = list(islice(parents((), 0, budget - self._start.cost), most + 1))
        if len(found) > most:
            return False
        self.work -= len(found) * self._count_work
        chain = [self._start]
        for added, first in found:
            chain[max(len(added), 1) :] = [chain[len(added) - 1].plus(added[-1])] if added else []
            tally, rows = chain[-1], others[first:]
            rows = rows[self.costs[rows] <= budget - tally.cost]
            values = tally.value + tally.gains(int(rows[0]))[rows - rows[0]]
            merits = values - self.vote.least_gains[rows]
            order = np.lexsort((-merits, self.costs[rows]))
            records = np.diff(np.maximum.accumulate(merits[order]), prepend=merits.min() - 1) > 0
            for at in order[records]:
                row = int(rows[at])
                self._note(
                    tuple(sorted((*tally.rows, row))),
                    int(values[at]),
                    tally.cost + int(self.costs[row]),
                )
        return True

    def _beats(self, one: Tally, other: Tally) -> bool:
        return self.met[one.rows] > self.met[other.rows]

    def _meet(self, tally: Tally) -> Tally:
        self._note(tally.rows, tally.value, tally.cost)
        return tally

    def _note(self, rows: SourceSet, value: int, cost: int) -> None:
        self.met[rows] = value - self.vote.least_gain(rows), -cost

"""From screened sets to a choice: the finalists are scored with a model fitted for each."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, islice

import numpy as np

from srcsel.accuracy.screening import Screening, affordable_sets
from srcsel.accuracy.vote import SourceSet, WeightedVote
from srcsel.coverage.goal import UNLIMITED
from srcsel.coverage.objective import Search

_ALWAYS_FITTED = 32
"""Up to this many sets, which is all those of five sources, are scored without screening."""
_FITTED_IF_SMALL, _SMALL_CLAIMS = 256, 1_000
"""On so few claims, all the sets of eight sources take about a second."""

FINALISTS = 6
"""How many screened sets get a model. Few do, as the vote ranks sets nearly as models would."""
_SECONDS = 0.3
"""The search's length without a time limit: about what the rest of a small run takes."""
_FITS_PER_SECOND = 100
_WORK_PER_SECOND = 100_000_000
"""A slow core's rate. Counting work and not time makes reruns agree."""
_BUDGETS_TRIED = 8
"""Enough points to draw a curve through."""
_MOST_SHRUNK = 64
"""The largest set that is shrunk to save cost. Dropping one of more sources saves little."""

Stated = Callable[[SourceSet, float], float]
"""Gives a set's estimated accuracy. If that is below the second argument, it may give any figure
below that, which saves a bootstrap."""


@dataclass(frozen=True)
class ChosenSet:
    """The set that a search chose, and the plain greedy's for comparison."""

    rows: SourceSet
    search: str
    """How it was found: `every set` was fitted or `screened`, or by a `local` or `greedy`
    search."""
    greedy: SourceSet
    rivals: tuple[SourceSet, ...] = ()
    """Under a budget, the other sets that got a model, the best first."""


class Chooser:
    """Screens sets with the weighted vote, and picks the best of the finalists. `fitted_value`
    gives a set's value, in the vote's units, under a model fitted for it."""

    def __init__(
        self,
        vote: WeightedVote,
        included: SourceSet,
        fitted_value: Callable[[SourceSet], int],
        settings: Search,
        brief: bool = False,
        is_near: bool = False,
    ) -> None:
        self._is_near = is_near
        self.vote, self.included, self._fitted_value = vote, included, fitted_value
        self._greedy_only = settings.solver == "greedy"
        seconds = _SECONDS if settings.time_limit is None or brief else settings.time_limit
        self._work = int(seconds * _WORK_PER_SECOND) // (_BUDGETS_TRIED if brief else 1)
        self._brief = brief
        by_size = _FITTED_IF_SMALL * _SMALL_CLAIMS // max(vote.sources.claims, _SMALL_CLAIMS)
        self._most_fitted = max(_ALWAYS_FITTED, by_size, int(seconds * _FITS_PER_SECOND))

    def merit(self, rows: SourceSet) -> tuple[int, int, int]:
        return (
            self._fitted_value(rows) - self.vote.least_gain(rows),
            -self.vote.cost(rows),
            -len(rows),
        )

    def within(
        self, budget: int, starts: tuple[SourceSet, ...] = (), finalists: int = FINALISTS
    ) -> ChosenSet:
        """Return the set of the highest merit for the budget. `starts` are sets to improve on."""
        screening = Screening(self.vote, self.included, self._work)
        greedy = screening.quick(budget)
        if self._brief:
            screening.search(budget)
            return ChosenSet(screening.best(budget)[0], "local", greedy)
        if self._greedy_only:
            return ChosenSet(greedy, "greedy", greedy)
        if every := self._every_set(budget, self._most_fitted):
            return self._best_of(every, "every set", greedy)
        complete = screening.search(budget, starts)
        cheaper = [rows for rows in screening.frontier() if self.vote.cost(rows) <= budget]
        rivals = {greedy, *screening.best(budget, finalists), *cheaper[-finalists // 2 - 1 :]}
        if self._is_near:
            rivals |= self._among_the_strongest(budget)
        return self._best_of(sorted(rivals), "screened" if complete else "local", greedy)

    def _among_the_strongest(self, budget: int) -> set[SourceSet]:
        """Return every affordable set of the few sources that are best alone.

        The vote counts only equal values, so it can't see near ones outvote a stray.
        """
        costs, found = self.vote.sources.costs, set[SourceSet]()
        order = np.argsort(-self.vote.tally().gains(), kind="stable")
        for count in range(1, len(order) + 1):
            rows = np.union1d(order[:count], self.included).astype(np.intp)
            included = tuple(np.searchsorted(rows, self.included).tolist())
            sets = list(islice(affordable_sets(costs[rows], included, budget), _ALWAYS_FITTED + 1))
            if len(sets) > _ALWAYS_FITTED:
                break
            found = {tuple(rows[list(each)].tolist()) for each in sets}
        return found

    def _best_of(self, sets: list[SourceSet], search: str, greedy: SourceSet) -> ChosenSet:
        best, *others = sorted(sets, key=self.merit, reverse=True)
        return ChosenSet(best, search, greedy, tuple(filter(None, others)))

    def reaching(self, target: float, stated: Stated) -> ChosenSet:
        """Return the cheapest set whose `stated` accuracy reaches the target, or else the best."""
        screening = Screening(self.vote, self.included, self._work)
        screening.greedy(UNLIMITED)
        steps = screening.frontier()
        greedy = steps[_first(steps, lambda rows: stated(rows, target) >= target)]
        if self._greedy_only:
            return ChosenSet(self._cheapest([greedy, steps[-1]], target, stated), "greedy", greedy)
        if every := self._every_set(UNLIMITED, self._most_fitted):
            return ChosenSet(self._cheapest(every, target, stated), "every set", greedy)
        rungs = self.frontier
        at = _first(rungs, lambda rows: stated(rows, target) >= target)
        best = self._cheapest(
            [greedy, steps[-1], rungs[at], rungs[-1], self.within(UNLIMITED).rows], target, stated
        )
        least = self.vote.cost(self.included)
        for _ in range(_BUDGETS_TRIED if len(best) <= _MOST_SHRUNK else 0):
            if stated(best, target) < target or (cost := self.vote.cost(best)) == least:
                break
            start = screening.shrunk(self.vote.tally(best), cost - 1).rows
            rival = self.within(cost - 1, (start,), finalists=2).rows
            if stated(rival, target) < target:
                break
            best = rival
        return ChosenSet(best, "local", greedy)

    @cached_property
    def frontier(self) -> list[SourceSet]:
        """Return good sets for rising budgets, up to where no more money helps."""
        if every := self._every_set(UNLIMITED, _ALWAYS_FITTED):
            found: list[SourceSet] = []
            for rows in sorted(
                every, key=lambda rows: (self.vote.cost(rows), -self.merit(rows)[0])
            ):
                if not found or self.merit(rows)[0] > self.merit(found[-1])[0]:
                    found.append(rows)
            return found
        screening = Screening(self.vote, self.included, self._work)
        most = max(
            screening.greedy(UNLIMITED).cost, screening.greedy(UNLIMITED, by_ratio=False).cost
        )
        least = self.vote.cost(self.included)
        paid = self.vote.sources.costs[self.vote.sources.costs > 0]
        if len(paid) and most > least:
            for budget in np.unique(
                np.geomspace(paid.min(), max(most - least, paid.min()), _BUDGETS_TRIED).round()
            ):
                screening.work = self._work // _BUDGETS_TRIED
                screening.search(least + int(budget))
        return screening.frontier()

    def _every_set(self, budget: int, most: int) -> list[SourceSet] | None:
        sets = affordable_sets(self.vote.sources.costs, self.included, budget)
        found = sorted(islice(sets, most + 1))
        return found if len(found) <= most else None

    def _cheapest(self, sets: list[SourceSet], target: float, stated: Stated) -> SourceSet:
        """Return the best of the cheapest sets that reach the target; if none does, of them all."""
        ordered = sorted(sets, key=lambda rows: (self.vote.cost(rows), len(rows), rows))
        for _, alike in groupby(ordered, self.vote.cost):
            if stated(best := max(alike, key=lambda rows: stated(rows, target)), target) >= target:
                return best
        best = ordered[0]
        for rows in ordered:
            least = stated(best, 0.0)
            best = rows if stated(rows, least) > least else best
        return best


def _first(rising: list[SourceSet], reaches: Callable[[SourceSet], bool]) -> int:
    """Return the place of the first set that `reaches`, or the last. Each look costs a fit."""
    return min(bisect_left(rising, True, key=reaches), len(rising) - 1)

"""The policies that are worth having, from the cheapest to the most accurate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array
from srcsel.plan.policy import Policy
from srcsel.waterfall.frontier import frontier_of
from srcsel.waterfall.induction import induce
from srcsel.waterfall.steps import Walk, policy_of
from srcsel.waterfall.subsets import subsets_of
from srcsel.waterfall.trial_rows import TrialRows

_STANDARD_ERRORS = 2
"""The margin between the trial's mean spend and the budget, so that new items seldom overrun it."""
_NEGLIGIBLE = 5e-4
"""Accuracy that is not worth any money: half of the last digit that is shown."""
_RESERVES = 3
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class Tradeoff:
    """A policy's figures, as means over the trial's items."""

    walk: Walk
    right: float
    optimism: float
    """How much of `right` it owes to having been learned on these very items."""
    spend: float
    most_spend: float
    """The top of the range for the mean spend on new items."""


class Tradeoffs:
    """The policies that no cheaper one matches, numbered from the cheapest."""

    def __init__(self, trial: TrialRows) -> None:
        self.trial, self._found = trial, induce(trial, subsets_of(trial))
        self._frontier = frontier_of(self._found)
        self._merit, self._right, self._spend, squares = self._frontier.totals.T / trial.items
        self._most = _upper(self._spend, squares, trial.items)
        order = np.lexsort((-self._merit, self._most))
        best = np.maximum.accumulate(np.append(-np.inf, self._merit[order]))
        self._trades = order[self._merit[order] > best[:-1]]
        self.budgets, self.merits = self._most[self._trades], self._merit[self._trades]
        """About what budget each trade-off needs, and how accurate it is. Both ascend."""

    def tradeoff(self, place: int) -> Tradeoff:
        trade, trial = self._trades[place], self.trial
        start = self._frontier.move(trade)
        assert start is not None
        walk = Walk(self._found, start)
        right, spend = trial.mean(walk.right), trial.mean(walk.spend)
        most = max(_upper(spend, trial.mean(walk.spend**2), trial.items), self._most[trade])
        return Tradeoff(walk, right, max(0.0, right - self._right[trade]), spend, float(most))

    def place_within(self, budget: float) -> int:
        """Return the place of the most accurate trade-off for this mean spend, or -1. Money that
        would add next to nothing is left unspent."""
        merits = self.merits[self.budgets <= budget * _ROUNDING]
        return int(np.argmax(merits >= merits[-1] - _NEGLIGIBLE)) if len(merits) else -1

    def within(self, budget: float) -> Tradeoff | None:
        """Return the most accurate trade-off whose spend stays within the budget, if any does."""
        options = map(self.tradeoff, range(self.place_within(budget), -1, -1))
        return next(
            (tradeoff for tradeoff in options if tradeoff.most_spend <= budget * _ROUNDING), None
        )

    def policy(self, tradeoff: Tradeoff) -> Policy:
        """Return the trade-off's steps. Its reserves are the best single sources at its rate."""
        found, trial = self._found, self.trial
        singles = [found.places[1 << source] for source in range(len(trial.sources))]
        right, spend = (each[singles] @ trial.counts for each in (found.right, found.spend))
        net = right - self._rate(tradeoff) * spend
        best = np.argsort(-net, kind="stable")[:_RESERVES]
        return policy_of(tradeoff.walk, best[net[best] > 0].tolist())

    def _rate(self, tradeoff: Tradeoff) -> float:
        """Return the least exchange rate at which the best trade spends no more than this one."""
        rates = self._found.rates
        best = np.argmax(self._merit - np.outer(rates, self._spend), axis=1)
        fitting = rates[self._spend[best] <= tradeoff.most_spend * _ROUNDING]
        return float(fitting[0] if len(fitting) else rates[-1])


def _upper(mean: Array | float, squares: Array | float, items: float) -> Array:
    variance = np.maximum(squares - np.square(mean) * _ROUNDING, 0)
    return mean + _STANDARD_ERRORS * np.sqrt(variance / items)

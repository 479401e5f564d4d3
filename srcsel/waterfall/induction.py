"""Backward induction: the best move after each subset, at each exchange rate λ.

A move is to stop, or to ask one more source. It maximises E[right - λ·spend | state], where a state
is the answer so far and the band of its probability. The expectation is a mean over the trial's
items of what really followed, as in Longstaff and Schwartz's method for optimal stopping (2001),
so sources need not be independent.

Two things keep it from learning the trial by heart. A state's mean is drawn toward its band's, and
a band's toward its neighbours'. And the outcome that an item hands to smaller subsets follows the
move chosen *without* that item, so that a branch which only fits noise does not look good.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array
from srcsel.waterfall.trial_rows import NO_ANSWER, NO_CLASS, Standing, TrialRows

STOP = -1
LEAST_GAIN = 2e-4
"""The accuracy that a call must add even when it is free, since calls take time too."""
_RATES = 40
_RARE = 20
"""A class with fewer items than this has no states of its own."""
_CLASS_ITEMS = 100
"""The weight, in items, with which a class's mean is drawn toward its band's. On simulated trials
of 600 items, 20 was no more accurate and gave nearly twice the rules."""
_BAND_ITEMS = 5
"""The weight with which a band is drawn toward the next. It halves with each band further away."""


@dataclass(frozen=True)
class Moves:
    """What to do after one subset."""

    states: Array
    """Each row's state."""
    classes: Array
    bands: Array
    """Each state's class and band."""
    by_state: Array
    by_band: Array
    """For each state and rate, the source to ask or `STOP`: for its class, and for any class."""
    ends: Array
    """For each row and rate, the place of the subset at which the row stops."""


@dataclass(frozen=True)
class Induction:
    """The best moves after every subset, at every exchange rate."""

    trial: TrialRows
    rates: Array
    places: dict[int, int]
    right: Array
    spend: Array
    """For each subset's place and each row, the chance of a right answer and the spend so far."""
    moves: dict[int, Moves]

    def askable(self, subset: int) -> list[int]:
        larger = (subset | 1 << source for source in range(len(self.trial.sources)))
        return [at for at, each in enumerate(larger) if each != subset and each in self.places]


def induce(trial: TrialRows, subsets: list[int]) -> Induction:
    """Return the best moves after each of `subsets`, which are in order of size."""
    shape = len(subsets), len(trial.counts)
    places = {subset: at for at, subset in enumerate(subsets)}
    found = Induction(trial, _rates(trial), places, np.empty(shape), np.empty(shape), {})
    worth: dict[int, Array] = {}
    for subset in reversed(subsets):
        worth = {each: worth[each] for each in worth if each.bit_count() <= subset.bit_count() + 1}
        standing, place = trial.standing(subset), places[subset]
        found.right[place], found.spend[place] = standing.right, trial.spend(subset)
        net = standing.right - LEAST_GAIN * subset.bit_count()
        stopping = (net[:, None] - np.outer(found.spend[place], found.rates)).astype(np.float32)
        found.moves[subset], worth[subset] = _decide(found, subset, standing, stopping, worth)
    return found


def _rates(trial: TrialRows) -> Array:
    """Return exchange rates, from where all sources are as good as free to where none pays.

    Sources at under a thousandth of the dearest are spread more thinly, over a fifth of the rates.
    """
    prices = trial.charges @ trial.counts / trial.items
    if not prices.any():
        return np.zeros(1)
    dearest, cheapest = prices.max(), prices[prices > 0].min()
    bend = min(1 / cheapest, 1e2 / dearest)
    rare = np.geomspace(bend, 1 / cheapest, _RATES // 5 + 1)
    return np.unique([0, *np.geomspace(1e-3 / dearest, bend, _RATES), *rare * (rare > 2 * bend)])


def _decide(
    found: Induction, subset: int, standing: Standing, stopping: Array, worth: dict[int, Array]
) -> tuple[Moves, Array]:
    """Return the moves after a subset, and each row's right - λ·spend under those chosen without
    it."""
    states = _States(standing, found.trial.counts)
    ends = np.full(stopping.shape, found.places[subset], np.uint16)
    outcome, lead = stopping.copy(), np.zeros_like(stopping)
    best = np.zeros((2, len(states.bands), len(found.rates)), np.float32)
    chosen = np.full(best.shape, STOP, np.int16)
    for source in found.askable(subset):
        larger = subset | 1 << source
        gains = worth[larger] - stopping
        expected, without_own = states.means(gains)
        chosen[expected > best] = source
        np.maximum(best, expected, out=best)
        better = without_own > lead
        np.maximum(lead, without_own, out=lead)
        np.copyto(outcome, worth[larger], where=better)
        np.copyto(ends, found.moves[larger].ends, where=better)
    return Moves(states.of_rows, states.classes, states.bands, chosen[0], chosen[1], ends), outcome


class _States:
    """The rows by class and band, and means over them that borrow from their neighbours."""

    def __init__(self, standing: Standing, counts: Array) -> None:
        common = np.bincount(standing.classes + 1, counts)[standing.classes + 1] >= _RARE
        classes = np.where(common, standing.classes, NO_CLASS)
        width = int(classes.max()) + 2
        codes, self.of_rows = np.unique(standing.bands * width + classes + 1, return_inverse=True)
        self.bands, self.classes = codes // width, codes % width - 1
        bands, self._band_starts, self._in_band = np.unique(
            self.bands, return_index=True, return_inverse=True
        )
        self._order = np.argsort(self.of_rows, kind="stable")
        self._starts = np.searchsorted(self.of_rows[self._order], np.arange(len(codes)))
        self._counts = counts[self._order, None].astype(np.float32)
        self._sizes = np.bincount(self.of_rows, counts)[:, None]
        self._band_sizes = np.add.reduceat(self._sizes, self._band_starts)
        nearness = 2.0 ** (1.0 - np.abs(bands[:, None] - bands))
        nearness[np.eye(len(bands), dtype=bool) | (bands == NO_ANSWER)] = 0
        self._lent = nearness * np.minimum(self._band_sizes, _BAND_ITEMS).T

    def means(self, gains: Array) -> tuple[Array, Array]:
        """Return the mean gains of each state, by class and by band alone; and of each row's state
        with one of the row's items left out."""
        sums = np.add.reduceat(gains[self._order] * self._counts, self._starts)
        own = np.add.reduceat(sums, self._band_starts)
        band_sums = (own + self._lent @ (own / self._band_sizes))[self._in_band]
        band_sizes = (self._band_sizes + self._lent.sum(axis=1, keepdims=True))[self._in_band]
        by_band = band_sums / band_sizes
        by_class = (sums + _CLASS_ITEMS * by_band) / (self._sizes + _CLASS_ITEMS)
        pull = _CLASS_ITEMS / np.maximum(band_sizes - 1, 0.5)
        rest = self._sizes - 1 + _CLASS_ITEMS
        base = ((sums + pull * band_sums) / rest).astype(np.float32)
        share = ((1 + pull) / rest).astype(np.float32)
        without_own = base[self.of_rows] - share[self.of_rows] * gains
        return np.array([by_class, by_band], np.float32), without_own

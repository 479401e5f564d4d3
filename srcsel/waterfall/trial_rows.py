"""What a waterfall is learned from. A subset of the sources is an integer with a bit for each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array

BANDS = np.array(
    [
        *(0, 0.1, 0.2, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.83, 0.86),
        *(0.88, 0.9, 0.92, 0.94, 0.95, 0.96, 0.97, 0.98, 0.985, 0.99, 0.993, 0.995, 0.998, 0.999),
    ]
)
"""Where each band of probability starts: round numbers, roughly even in log-odds."""
NO_ANSWER = -1
"""The band of an item that nobody asked has answered."""
NO_CLASS = -1


@dataclass(frozen=True)
class Standing:
    """For each row, how things stand once a subset has been asked."""

    right: Array
    """The probability that the answer so far is true, according to all sources and the labels."""
    stated: Array
    """Its probability by the subset alone, which is all that a policy may look at; else NaN."""
    classes: Array
    """Its place in `TrialRows.classes`, or `NO_CLASS`."""

    @property
    def bands(self) -> Array:
        found = np.searchsorted(BANDS, self.stated, "right") - 1
        return np.where(np.isnan(self.stated), NO_ANSWER, found)


@dataclass(frozen=True)
class TrialRows:
    """The trial. A row stands for one or more items on which the sources said the same."""

    sources: list[str]
    classes: list[str]
    """Values that recur from item to item."""
    counts: Array
    charges: Array
    """For each source and row, what asking costs."""
    after: Callable[[list[int]], Standing]
    """How things stand after asking these sources."""

    @property
    def items(self) -> float:
        return float(self.counts.sum())

    def mean(self, per_row: Array) -> float:
        return float(self.counts @ per_row) / self.items

    def members(self, subset: int) -> list[int]:
        return [source for source in range(len(self.sources)) if subset >> source & 1]

    def standing(self, subset: int) -> Standing:
        return self.after(self.members(subset))

    def spend(self, subset: int) -> Array:
        return self.charges[self.members(subset)].sum(axis=0)

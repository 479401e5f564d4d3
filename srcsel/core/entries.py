"""Entries: the distinct (item, value) pairs of some items."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array
from srcsel.core.text import Texts


@dataclass(frozen=True)
class Entries:
    """In order of item name, then key."""

    item_names: Texts
    items: Array
    """For each entry, its place in `item_names`."""
    attributes: Array
    keys: Texts
    """The values as they compare."""
    spellings: Texts
    """The values as they were most often written."""

    def __len__(self) -> int:
        return len(self.items)

    @cached_property
    def starts(self) -> Array:
        return np.flatnonzero(np.diff(self.items, prepend=-1))

    def most_probable(self, probabilities: Array, among: Array | None = None) -> Array:
        """For each item its likeliest entry, the first of equals; -1 if it has none `among`."""
        ranking = probabilities if among is None else np.where(among, probabilities, -1.0)
        best = np.lexsort((-ranking, self.items))[self.starts]
        return np.where(ranking[best] >= 0, best, -1)

    def table(self, probabilities: Array, rows: Array) -> pa.Table:
        """These entries by item, the most probable first."""
        rows = rows[np.lexsort((-probabilities[rows], self.items[rows]))]
        return pa.table(
            {
                "item": self.item_names.take(self.items[rows]),
                "value": self.spellings.take(rows),
                "probability": probabilities[rows],
                "entry": rows,
            }
        )

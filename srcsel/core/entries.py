"""Entries: the distinct (item, value) pairs of some items."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array
from srcsel.core.text import TEXT, Texts

WEIGHT_UNITS = 10**9
"""The weight of a certain value of the heaviest item, as an integer. It fits 32 bits."""


def best_of_each(items: Array, starts: Array, figures: Array, among: Array | None = None) -> Array:
    """Return each item's entry of the highest figure, the first of equals; -1 if none is `among`.

    `items` has each entry's item, and `starts` each item's first entry. No figure is negative.
    """
    ranking = figures if among is None else np.where(among, figures, -1.0)
    highest = np.maximum.reduceat(ranking, starts)
    tops = np.flatnonzero(ranking == highest[items])
    return np.where(highest >= 0, tops[np.diff(items[tops], prepend=-1) > 0], -1)


@dataclass(frozen=True)
class Entries:
    """The distinct pairs of item and value, in order of item name and then of key."""

    item_names: Texts
    items: Array
    """For each entry, its place in `item_names`."""
    attributes: Array
    keys: Texts
    """The values as they compare."""
    spellings: Texts
    """The values as they were most often written."""
    segments: Texts | None = None
    """Each item's segment, if the claims have a column for that; empty where it is not known."""

    def __len__(self) -> int:
        return len(self.items)

    @cached_property
    def starts(self) -> Array:
        return np.flatnonzero(np.diff(self.items, prepend=-1))

    def take(self, rows: Array) -> Entries:
        """Return these entries, in ascending order, and the items that they belong to."""
        items = self.items[rows]
        is_first = np.diff(items, prepend=-1) > 0
        return Entries(
            self.item_names.take(items[is_first]),
            np.cumsum(is_first) - 1,
            self.attributes[rows],
            self.keys.take(rows),
            self.spellings.take(rows),
            None if self.segments is None else self.segments.take(items[is_first]),
        )

    @staticmethod
    def join(parts: Sequence[Entries]) -> Entries:
        firsts = np.cumsum([0, *(len(part.item_names) for part in parts)])
        segments = [
            pa.repeat(pa.scalar("", TEXT), len(part.item_names))
            if part.segments is None
            else part.segments
            for part in parts
        ]
        return Entries(
            pa.concat_arrays([part.item_names for part in parts]),
            np.concatenate([part.items + firsts[at] for at, part in enumerate(parts)]),
            np.concatenate([part.attributes for part in parts]),
            pa.concat_arrays([part.keys for part in parts]),
            pa.concat_arrays([part.spellings for part in parts]),
            pa.concat_arrays(segments)
            if any(part.segments is not None for part in parts)
            else None,
        )

    def most_probable(self, probabilities: Array, among: Array | None = None) -> Array:
        """Return each item's likeliest entry, the first of equals; -1 if none is `among`."""
        return best_of_each(self.items, self.starts, probabilities, among)

    def table(self, probabilities: Array, rows: Array) -> pa.Table:
        """Return a table of these entries by item, the most probable first."""
        # Complex numbers sort by their real part, then their imaginary one: faster than lexsort.
        rows = rows[np.argsort(self.items[rows] - 1j * probabilities[rows], kind="stable")]
        return pa.table(
            {
                "item": self.item_names.take(self.items[rows]),
                "value": self.spellings.take(rows),
                "probability": probabilities[rows],
                "entry": rows,
            }
        )


@dataclass(frozen=True)
class Support:
    """Entry `givers[k]` lends the share `shares[k]` of its score to entry `takers[k]`."""

    givers: Array
    takers: Array
    shares: Array

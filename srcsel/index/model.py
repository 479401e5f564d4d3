"""The index, as the driver holds it. The claims themselves are in the blocks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.index.normalize import normalized
from srcsel.io.keys import Names
from srcsel.io.text import Texts, blank, fold, fold_all, mask, texts
from srcsel.rounds.base import Blocks
from srcsel.rounds.block import Array
from srcsel.truth.evidence import Beliefs

MOST_ENTRIES = 20_000_000
"""The driver holds every entry's text: about 300 bytes each at the peak."""


@dataclass(frozen=True)
class Scheme:
    """How the claims were read. Queries, gold and labels are read the same way."""

    source_column: str
    item_columns: list[str]
    value_columns: list[str]
    normalize: str
    null_values: list[str]
    similarity: str
    decimal: str = "."

    @property
    def is_wide(self) -> bool:
        return len(self.value_columns) > 1

    def is_claim(self, values: Texts) -> Array:
        filled = ~blank(values)
        if self.null_values:
            nulls = texts([fold(text) for text in self.null_values])
            filled &= ~mask(pc.is_in(fold_all(values), nulls))
        return filled

    def keys(self, values: Texts) -> Texts:
        return normalized(values, self.normalize, self.decimal)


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


@dataclass(frozen=True)
class Index:
    scheme: Scheme
    entries: Entries
    sources: Names
    blocks: Blocks
    beliefs: Beliefs
    labels: Array | None = None
    source_figures: tuple[Array, Array] | None = None
    """Each source's claims and accuracy, if the blocks may hold only some of its claims."""

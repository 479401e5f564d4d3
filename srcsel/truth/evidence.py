"""What truth discovery is given and gives back."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from srcsel.core.block import Array
from srcsel.core.rounds import Blocks


@dataclass(frozen=True)
class Support:
    """Entry `givers[k]` lends the share `shares[k]` of its score to entry `takers[k]`."""

    givers: Array
    takers: Array
    shares: Array


@dataclass(frozen=True)
class Evidence:
    """The claims, with figures for each entry. An item's entries are next to each other."""

    blocks: Blocks
    source_count: int
    items: Array
    """Each entry's item: ascending from zero, without gaps."""
    attributes: Array
    """Each entry's column of a wide table; zero for a long one."""
    values: Array
    """Equal for entries that have the same value, whatever their item."""
    support: Support | None = None
    labels: Array | None = None
    """1 for a known true entry, 0 for the others of its item, NaN where nothing is known."""

    @cached_property
    def counts(self) -> Array:
        return self.blocks.claim_counts(len(self.items))

    @cached_property
    def starts(self) -> Array:
        return np.flatnonzero(np.diff(self.items, prepend=-1))

    def item_sums(self, per_entry: Array) -> Array:
        return np.add.reduceat(per_entry, self.starts, dtype=np.result_type(per_entry, np.int64))

    def item_maxima(self, per_entry: Array) -> Array:
        return np.maximum.reduceat(per_entry, self.starts)

    def with_labels(self, probabilities: Array) -> Array:
        if self.labels is None:
            return probabilities
        return np.where(np.isnan(self.labels), probabilities, self.labels)


@dataclass(frozen=True)
class Copiers:
    """Source `sources[k]` copies `originals[k]` with probability `probabilities[k]`."""

    sources: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    originals: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    probabilities: Array = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Beliefs:
    method: str
    probabilities: Array
    iterations: int = 0
    copiers: Copiers = field(default_factory=Copiers)
    warnings: list[str] = field(default_factory=list)

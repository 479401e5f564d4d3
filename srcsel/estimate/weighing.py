"""What each entry of a shard counts for in a query."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.entries import WEIGHT_UNITS
from srcsel.core.errors import GoalError
from srcsel.core.names import hashes
from srcsel.core.shard import Shard, Shards

ROUNDING_STEPS = 2**20
"""Rounding errors are counted in this many steps a unit, so that their sum is exact."""


@dataclass(frozen=True)
class Weighed:
    """What each entry of one shard counts for."""

    asked: Array
    """A mask of the entries that belong to a queried item and are not pruned."""
    weights: Array
    """Each entry's probability times its item's weight; zero for the held-out items."""
    held_out: Array
    """The weights of the held-out items' entries; zero for the others."""
    rounding: int
    """The sum of the weights' rounding errors, in steps."""


@dataclass(frozen=True)
class Weighing:
    """Which items and entries of the whole input count, and how much. None means all alike."""

    item_weights: Array | None = None
    """Each item's weight; NaN for an item outside the query."""
    heaviest: float = 1.0
    kept: Array | None = None
    """Packed bits: the entries that pruning left."""
    held_out: Array | None = None
    """A mask of the held-out items."""

    @staticmethod
    def of(item_weights: Array | None, kept: Array | None = None) -> Weighing:
        heaviest = 1.0 if item_weights is None else float(np.nanmax(item_weights))
        return Weighing(item_weights, heaviest, kept)

    def queried(self, shard: Shard) -> Array:
        """Return a mask of the shard's items that are in the query."""
        if self.item_weights is None:
            return np.ones(len(shard.entries.item_names), bool)
        return ~np.isnan(shard.of_items(self.item_weights))

    def unpruned(self, shard: Shard) -> Array:
        count = len(shard.entries)
        if self.kept is None:
            return np.ones(count, bool)
        byte, bit = divmod(shard.first_entry, 8)
        return np.unpackbits(self.kept[byte:], count=bit + count)[bit:].astype(bool)

    def asked(self, shard: Shard) -> Array:
        return self.queried(shard)[shard.entries.items] & self.unpruned(shard)

    def weigh(self, shard: Shard) -> Weighed:
        """Return the integer weights of the shard's entries."""
        items, asked, shares = shard.entries.items, self.asked(shard), shard.probabilities
        if self.item_weights is not None:
            shares = shares * (shard.of_items(self.item_weights) / self.heaviest)[items]
        exact = np.where(asked, shares, 0) * WEIGHT_UNITS
        weights = np.rint(exact).astype(np.int64)
        out = np.zeros(len(items), bool)
        if self.held_out is not None:
            out = shard.of_items(self.held_out)[items]
        rounding = np.ceil(np.abs(exact - weights)[~out] * ROUNDING_STEPS).sum()
        return Weighed(asked, weights * ~out, weights * out, int(rounding))


def _draws(shard: Shard, weighing: Weighing, seed: int) -> tuple[Array, Array]:
    counting = np.add.reduceat(weighing.weigh(shard).weights, shard.entries.starts) > 0
    return counting, hashes(pc.filter(shard.entries.item_names, counting), seed)


def holding_out(shards: Shards, weighing: Weighing, share: float, seed: int) -> Weighing:
    """Return the weighing with a share of the items held out. They are drawn by name, so that an
    item stays on its side when others come and go."""
    counts, draws = map(np.concatenate, zip(*shards.collect(_draws, weighing, seed), strict=True))
    counting = np.flatnonzero(counts)
    if len(counting) < 2:
        raise GoalError("`holdout` needs at least two items in the query.")
    count = min(max(1, round(share * len(counting))), len(counting) - 1)
    out = np.zeros(len(counts), bool)
    out[counting[np.argsort(draws, kind="stable")[:count]]] = True
    return replace(weighing, held_out=out)

"""The rounds that price every source against prices on the entries.

With a price on each entry, a source's reduced cost is its cost less the prices of its entries.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array, Block

_NO_SOURCE = np.iinfo(np.int64).max
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
"""2^64 ÷ the golden ratio, the multiplier of Fibonacci hashing."""


@dataclass(frozen=True)
class Pricing:
    """What a round learned about all sources' reduced costs."""

    surplus: float
    """The sum of all negative reduced costs, negated and rounded up."""
    stretch: float
    """The largest sum of a source's prices, divided by its cost."""
    best: Array
    """For each entry and lane, the source of least reduced cost, packed as rank and id."""
    largest: int
    """The most claims of any source."""

    def merge(self, other: Pricing) -> Pricing:
        return Pricing(
            self.surplus + other.surplus,
            max(self.stretch, other.stretch),
            np.minimum(self.best, other.best),
            max(self.largest, other.largest),
        )

    def best_sources(self) -> Array:
        """Return each entry's best source first, then each one's second best, and so on."""
        packed = np.sort(self.best, axis=1).T
        ids = np.concatenate([np.sort(lane[lane != _NO_SOURCE]) for lane in packed]) & 0xFFFFFFFF
        return ids[np.sort(np.unique(ids, return_index=True)[1])]


def price(
    block: Block, prices: Array, wanted: Array, budget: int, grain: float, lanes: int, salt: int
) -> Pricing:
    """Return the block's pricing. Sources are dealt into `lanes`; an entry keeps each lane's best.

    That finds several good sources for an entry without a sort. The surplus is a whole number of
    `grain`, a power of two, so that its sum does not depend on the order of the blocks.
    """
    worth = block.totals(prices)
    useful = _useful(block, budget)
    reduced = np.where(useful, block.costs - worth, np.inf)
    surplus = float(np.ceil(-reduced[reduced < 0] / grain).sum()) * grain
    stretch = float((worth[useful] / block.costs[useful]).max(initial=0.0))
    best = np.full((len(prices), lanes), _NO_SOURCE)
    if lanes:
        bits = reduced.astype(np.float32).view(np.int32).astype(np.int64)
        rank = np.where(bits < 0, -(bits & 0x7FFFFFFF), bits)
        packed = np.where(useful, rank << 32 | block.ids, _NO_SOURCE)
        mixed = (block.ids.astype(np.uint64) + np.uint64(salt * 7919)) * _GOLDEN
        mixed = (mixed ^ mixed >> np.uint64(29)) * _GOLDEN
        lane = ((mixed >> np.uint64(40)) % np.uint64(lanes)).astype(np.int64)
        cells = block.entries.astype(np.int64) * lanes + block.per_claim(lane)
        np.minimum.at(best.ravel(), cells, block.per_claim(packed))
        best[~wanted] = _NO_SOURCE
    return Pricing(surplus, stretch, best, int(block.sizes.max(initial=0)))


def _useful(block: Block, budget: int) -> Array:
    # Free sources are bought before anything is priced.
    return (block.costs > 0) & (block.costs <= budget)


def within_reach(
    block: Block, prices: Array, wanted: Array, budget: int, slack: float, most: int
) -> Array:
    """Return ids and sizes of up to `most` + 1 sources with a reduced cost of at most `slack`."""
    near = _useful(block, budget) & (block.costs - block.totals(prices) <= slack)
    rows = np.flatnonzero(near & (block.totals(wanted) > 0))[: most + 1]
    return np.array([block.ids[rows], block.sizes[rows]])


def sizes_of(block: Block, ids: Array) -> tuple[Array, Array]:
    found = block.only(ids)
    return found.ids, found.sizes

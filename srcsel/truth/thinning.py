"""Fewer items, where sources have more claims than it takes to rate them."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array
from srcsel.core.sampling import item_rates
from srcsel.truth.evidence import Evidence

_GOLDEN = (5**0.5 - 1) / 2
"""Its multiples spread evenly over 0 to 1, and fall in step with no pattern of the items."""


def thinned(evidence: Evidence, claims_each: float) -> Evidence:
    kept = enough_items(evidence, claims_each)
    return evidence if kept.all() else evidence.of_items(kept)


def at_most(evidence: Evidence, claims: int) -> Evidence:
    """Items from all over the input, with no more claims than this, or else one item."""
    order = np.argsort(_draws(len(evidence.starts)))
    kept = np.zeros(len(order), bool)
    kept[order] = evidence.item_sums(evidence.counts)[order].cumsum() <= claims
    kept[order[0]] = True
    return evidence.of_items(kept)


def _draws(count: int) -> Array:
    return np.arange(count) * _GOLDEN % 1


def enough_items(evidence: Evidence, claims_each: float) -> Array:
    """For each item, whether it is needed to leave each source so many claims, or all it has."""
    block = evidence.whole()
    rates = claims_each / np.maximum(block.sizes, 1)
    small = (rates > 1.5 * rates.min()) & (rates.min() < 1)
    needed = item_rates(evidence.items, rates.min(), block.take(small), rates[small])
    return np.asarray(_draws(len(needed)) < needed)

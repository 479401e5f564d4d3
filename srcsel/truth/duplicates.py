"""Sources that nearly never differ, which shows without knowing the truth."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array
from srcsel.truth.evidence import Evidence
from srcsel.truth.pairs import Pairs

_RARITY = 32
"""How much more rarely than usual a pair must differ (docs/validation.md)."""
_PRIOR_ITEMS = 5
"""Items of usual disagreement that every pair starts with, so that a few alike prove nothing."""


def duplication(evidence: Evidence, pairs: Pairs) -> Array:
    """For each pair, (1 - d / D)^32: d is how often it differs, and D how often any two do.

    That is 1 for exact copies, a third for a pair that differs 30 times less often than is usual,
    and next to nothing at five times less.
    """
    counts, claims = evidence.counts, evidence.item_sums(evidence.counts)
    usual = 1 - (counts * (counts - 1)).sum() / max((claims * (claims - 1)).sum(), 1)
    same, different = pairs.sums(pairs.same), pairs.sums(pairs.different)
    shared = pairs.same.pair << 32 | evidence.values[pairs.sources.entries[pairs.same.first]]
    shared, repeats = np.unique(shared, return_counts=True)
    commonest = np.zeros(len(pairs), np.int64)
    np.maximum.at(commonest, shared >> 32, repeats)
    # Two rules that only ever say one class can't differ, so their agreeing shows nothing.
    telling = np.minimum(same, (same - commonest) / max(usual, 1e-9))
    own = (different + _PRIOR_ITEMS * usual) / (telling + different + _PRIOR_ITEMS)
    return np.asarray(np.maximum(1 - own / max(usual, 1e-9), 0) ** _RARITY)

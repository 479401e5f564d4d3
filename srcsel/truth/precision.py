"""Bayesian weighted averaging (Li, Rubinstein and Cohn, 2019).

An item's consensus z is the weighted mean of its claims, each taken as a vector of ones and zeros.
A source weighs the inverse of its mean squared distance from the consensus:

    weight = 1 / ((Σ over its claims of |claim - z|² + 2·a·ε) / (claims + a) + floor · ε)

where ε is that distance for all claims under a vote. Unlike Accu's, these weights are never
negative and do not depend on how many values there are.
"""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.evidence import Evidence

_PRIOR_CLAIMS = 15
"""a, as in the paper."""
_FLOOR = 0.1
"""Not in the paper: without it, the best of a few large sources takes all the weight. Chosen on the
sets of docs/truth.md."""
_MOST_ITERATIONS = 100
_TOLERANCE = 1e-3
"""Both as for Accu."""


def weighted_average(evidence: Evidence, block: Block, voices: Array) -> tuple[Array, Array]:
    """Each source's weight, which its voice scales, and each entry's share of the consensus."""
    entries, items, own_voices = block.entries.astype(np.intp), evidence.items, voices[block.ids]

    def consensus(weights: Array) -> Array:
        sums = np.bincount(entries, block.per_claim(weights * own_voices), len(items))
        return evidence.with_labels(sums / np.maximum(evidence.item_sums(sums), 1e-300)[items])

    def distances(shares: Array) -> Array:
        return block.totals(1 - 2 * shares + evidence.item_sums(shares**2)[items])

    weights = np.ones(len(block))
    shares = consensus(weights)
    usual = distances(shares).sum() / block.claims + 1e-6
    for _ in range(_MOST_ITERATIONS):
        own = (distances(shares) + 2 * _PRIOR_CLAIMS * usual) / (block.sizes + _PRIOR_CLAIMS)
        weights = usual / (own + _FLOOR * usual)
        previous, shares = shares, consensus(weights)
        if np.abs(shares - previous).max() < _TOLERANCE:
            break
    of_all = np.full(len(voices), 1 / (2 + _FLOOR))
    of_all[block.ids] = weights
    return of_all, shares

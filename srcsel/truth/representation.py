"""Which items the labelled ones speak for. Labels that `review` picked are no random sample."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array
from srcsel.truth.evidence import Evidence

_BANDS = (0.5, 0.75, 1.0)
"""Items are grouped by their leading value's share of the claims: up to half, up to three quarters,
more, and all. Lone claims are a group of their own."""


@dataclass(frozen=True)
class Representation:
    weights: Array
    """For each item, how many items it stands for; 0 if it has no label."""
    unrepresented: Array
    """For each item, whether no labelled item is like it."""

    def as_labels(self) -> Array:
        """The weights, scaled to add up to the labels' effective number (Kish, 1965)."""
        return np.asarray(self.weights * self.weights.sum() / (self.weights**2).sum())


def representation(evidence: Evidence) -> Representation:
    """Post-stratification by how contested an item is (Holt and Smith, 1979).

    The mean of a figure x over all items is estimated by
    (Σ weights · x + Σ over the unrepresented of the model's own x) / items.
    """
    claims = evidence.item_sums(evidence.counts)
    share = evidence.item_maxima(evidence.counts) / np.maximum(claims, 1)
    groups = np.where(claims > 1, np.searchsorted(_BANDS, share) + (share == 1), len(_BANDS) + 1)
    labelled = evidence.labelled
    sizes, known = np.bincount(groups), np.bincount(groups, labelled)
    return Representation(labelled * (sizes / np.maximum(known, 1))[groups], known[groups] == 0)

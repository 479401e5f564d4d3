"""From scores to probabilities, in log space."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array
from srcsel.truth.domain import false_values
from srcsel.truth.evidence import Evidence


class Softmax:
    """Turns scores into probabilities over an item's n + 1 values. Unclaimed ones score zero.

    They keep some probability, so a lone claim is as likely as its source is accurate.
    """

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.false_values = false_values(evidence)
        unclaimed = self.false_values + 1 - evidence.item_sums(evidence.counts > 0)
        self._unclaimed = np.where(unclaimed > 0, np.log(np.maximum(unclaimed, 1)), -np.inf)

    def __call__(self, scores: Array, temperatures: Array | float = 1.0) -> Array:
        evidence, items = self.evidence, self.evidence.items
        temperatures = np.broadcast_to(temperatures, len(evidence.starts))
        logs = np.where(evidence.counts > 0, scores / temperatures[items], -np.inf)
        unclaimed = self._unclaimed / temperatures
        # Less its item's largest, no term can overflow.
        largest = np.maximum(evidence.item_maxima(logs), unclaimed)
        terms = np.exp(logs - largest[items])
        return terms / (evidence.item_sums(terms) + np.exp(unclaimed - largest))[items]

"""Sources that favour some classes (after Dawid and Skene, 1979).

A source that always says "yes" is accurate half the time and tells nothing. So where items choose
among the same few classes, each source gets two rates for each: how often it gives the class when
that is true, and how often when it is not. Its claim of class k weighs

    ln(P(says k | k is true) / P(says k | k is false)).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.evidence import Evidence


@dataclass(frozen=True)
class ClassBias:
    classes: Array
    """For each entry, or -1."""
    items: Array
    beliefs: Array
    """For each class and item, the probability that the class is true."""
    false_values: int
    smoothing: float

    @staticmethod
    def of(
        evidence: Evidence, classes: Array, probabilities: Array, n: int, smoothing: float
    ) -> ClassBias:
        rest = np.maximum(1 - evidence.item_sums(probabilities), 0)
        claimed = _by_class(evidence, classes, probabilities)
        shares = _unclaimed(evidence, classes) * (claimed.sum(axis=1, keepdims=True) + 1)
        beliefs = claimed + rest * shares / np.maximum(shares.sum(axis=0), 1)
        return ClassBias(classes, evidence.items, beliefs, n, smoothing)

    def rates(self, block: Block, accuracy: Array, emphasis: Array | None) -> tuple[Array, Array]:
        """For each class and source, how often it gives the class when that is true, and when not.

        A last row, for the values of no class, follows from its accuracy alone.
        """
        miss, smoothing = (1 - accuracy) / self.false_values, self.smoothing
        weights = np.ones(len(self.items)) if emphasis is None else emphasis
        entries, count = block.entries.astype(np.intp), len(self.beliefs)
        cells = (self.classes[entries] + 1) * len(block) + block.per_claim(np.arange(len(block)))
        said, hits = (
            np.bincount(cells, each[entries], (count + 1) * len(block)).reshape(count + 1, -1)
            for each in (weights, weights * self.beliefs[self.classes, self.items])
        )
        items, own = self.items[entries], None if emphasis is None else emphasis[entries]
        chances = np.array(
            [
                block.add_up(each[items] if own is None else each[items] * own)
                for each in self.beliefs
            ]
        )
        if_true = (hits[1:] + smoothing * accuracy) / (chances + smoothing)
        if_false = (said[1:] - hits[1:] + smoothing * miss) / (
            said.sum(axis=0) - chances + smoothing
        )
        return np.vstack([if_true, accuracy]), np.vstack([if_false, miss])

    def of_claims(self, block: Block, rates: Array) -> Array:
        """For each claim, its source's rate for its class."""
        return rates[self.classes.take(block.entries), block.per_claim(np.arange(len(block)))]

    def expected(self, block: Block, per_class: Array) -> Array:
        """For each claim, its source's figure for the true class, as far as that is known."""
        items = self.items.take(block.entries)
        pairs = zip(self.beliefs, per_class[:-1], strict=True)
        return np.sum([belief[items] * block.per_claim(figure) for belief, figure in pairs], axis=0)

    def prior_scores(self, evidence: Evidence) -> Array:
        """For each entry, how much commoner its class is than its item's unclaimed ones."""
        prior = self.beliefs.sum(axis=1) + 1
        unclaimed = _unclaimed(evidence, self.classes)
        count = unclaimed.sum(axis=0)
        usual = np.where(count > 0, (prior[:, None] * unclaimed).sum(axis=0), prior.mean())
        own = np.append(prior, 1.0)[self.classes]
        return np.log(own / (usual / np.maximum(count, 1))[self.items])


def _unclaimed(evidence: Evidence, classes: Array) -> Array:
    return np.asarray(_by_class(evidence, classes, evidence.counts) == 0)


def _by_class(evidence: Evidence, classes: Array, per_entry: Array) -> Array:
    """For each class and item, the figure of that entry, or 0."""
    table = np.zeros((classes.max() + 2, len(evidence.starts)))
    table[classes, evidence.items] = per_entry
    return table[:-1]

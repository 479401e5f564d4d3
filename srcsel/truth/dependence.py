"""Make probabilities honest where sources go wrong on the same items, as real ones do.

Naive Bayes multiplies votes as if they were independent. So the more the claims show errors to be
correlated, the further a model moves from it to a cautious one: with other weights, and with scores
divided by voices^damping, so that many votes say little more than their weighted share does.
"""

from __future__ import annotations

import operator
from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.model import Model, rounded
from srcsel.truth.naive_bayes import NaiveBayes
from srcsel.truth.rating import Rater, Rating

_FULL_CORRELATION, _PRIOR_ITEMS = 0.04, 10
"""A correlation that calls for full caution. Its estimate starts with ten items at that level."""
_FEW_FURTHER = 0.02
"""A stated limit: as a share of the claims, fewer further values are slips."""
_DAMPING, _UNCLAIMED_SCORE, _SCALE = 0.8, -0.75, 2.0
"""These set the cautious model. Its mean weight is the scale times the root of naive Bayes's. They
minimise the Brier score over the public sets (docs/validation.md)."""


@dataclass(frozen=True)
class Blend:
    """Adds up the weights of some raters, each times its share."""

    terms: tuple[tuple[float, Rater], ...]

    def weights(self, block: Block) -> Array:
        return np.asarray(sum(share * each.weights(block) for share, each in self.terms if share))


def _moments(block: Block, rater: NaiveBayes, voices: Array | None) -> Array:
    """Return each item's sums of A, of A(1 - A) and of its root, for each class being true."""
    accuracy = rater.by_field(block) if rater.fields else np.minimum(rater.rates(block)[0], 1)
    variance, items = accuracy * (1 - accuracy), rater.items[block.entries]
    own, count = 1.0 if voices is None else voices[block.ids], rater.items[-1] + 1
    figures = rounded(own * np.array([accuracy, variance, np.sqrt(variance)]))
    if rater.fields:
        cells = rater.attributes[block.entries], block.per_claim(np.arange(len(block)))
        return np.array([[np.bincount(items, by[cells], count)] for by in figures])
    return np.array([[np.bincount(items, block.per_claim(f), count) for f in by] for by in figures])


def _further_values(block: Block, items: Array) -> int:
    """Return how many claims are of a source that has already given a value for their item."""
    owners = block.per_claim(np.arange(len(block)))
    return int((np.diff(owners << 32 | items[block.entries]) == 0).sum())


def caution_for(rating: Rating, rater: NaiveBayes, probabilities: Array) -> float:
    """Return from 0, if sources' errors are independent, to 1, if they are clearly correlated.

    By the method of moments: independent, an item's right votes would vary by the sum of A(1 - A).
    Each pair of votes adds its covariance to that. With few items the answer leans to 1.
    """
    evidence, votes, sums = rating.evidence, rating.votes, rating.evidence.item_sums
    moments: Array = evidence.blocks.fold(_moments, np.add, rater, rating.voices)
    rest, counts = 1 - sums(probabilities), np.maximum(sums(votes), 1)

    def total(by_class: Array, per_entry: Array | float = 0.0, power: int = 1) -> float:
        if_true = (by_class[rater.classes + 1, evidence.items] - per_entry) ** power
        by_item = sums(probabilities * if_true) + rest * by_class[0] ** power
        return float((by_item / counts * evidence.judged).sum())

    excess = total(moments[0], votes, 2) - total(moments[1])
    # Too little variance is a misfit too, as among copies, unless sources give several values.
    if excess < 0:
        further: int = evidence.blocks.fold(_further_values, operator.add, evidence.items)
        excess *= further < _FEW_FURTHER * evidence.blocks.claims
    pairs, shared = total(moments[2], power=2) - total(moments[1]), evidence.judged
    measured, items = abs(excess / pairs) if pairs > 0 else _FULL_CORRELATION, shared.sum()
    return min(1.0, (items * measured / _FULL_CORRELATION + _PRIOR_ITEMS) / (items + _PRIOR_ITEMS))


def tempered(
    rating: Rating,
    independent: NaiveBayes,
    caution: float,
    one_step: NaiveBayes,
    precision: tuple[Rater, float] | None,
) -> tuple[Model, Array]:
    """Return the model between the `independent` one and the cautious one, and its probabilities.

    The cautious one has no class priors. It votes with the weights of `one_step`, or else with
    those of `precision`, rescaled to match; they come with their sum over all claims.
    """
    scores, votes = rating.sums(one_step).sum(axis=1)
    rater, total = precision or (one_step, scores)
    mean = _SCALE * np.sqrt(scores / votes)
    scale = caution * mean * votes / total
    blend = Blend(((scale, rater), (1 - caution, independent)))
    damping = caution * _DAMPING
    # Damped like a usual item's scores, or the priors would overrule them.
    usual = max(votes / len(rating.evidence.starts), 1) ** damping
    probabilities = rating.probabilities(
        rating.sums(blend),
        (1 - caution) * independent.class_priors / usual,
        unseen_weight=float(mean - rating.bonus),
        damping=damping,
        unclaimed_score=caution * _UNCLAIMED_SCORE,
    )
    return rating.model(blend), probabilities

"""Naive Bayes: each source's weights as if its errors were its own.

A source of accuracy A, among n wrong values, weighs ln(n · A / (1 - A)) (Dong, Berti-Equille and
Srivastava, 2009). Where items choose among a few classes, its claim of class k weighs

    ln(P(says k | k is true) / P(says k | k is false)),

which is Dawid and Skene's (1979) confusion matrix, one class against the rest. A rule or detector
only ever says one class, so its rates are of all items, those on which it is silent too.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.domain import gives_one_class
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import Model, rounded
from srcsel.truth.rating import LEAST_WEIGHT, Rating
from srcsel.truth.scoring import FAR_LOGIT, by_column
from srcsel.truth.segments import with_offsets
from srcsel.truth.shrinkage import FIELD_CLAIMS, LEAST_PRIOR

USUAL_ACCURACY, _USUAL_CLAIMS = 0.8, 20
"""Dong's starting accuracy, held with so many claims: a handful can't show that all are poor."""
_SUREST = 0.99
"""A stated limit: no source weighs more than one that is wrong once in a hundred."""
_MOST_ITERATIONS, _TOLERANCE = 10, 1e-3
"""Accu stops early: later iterations mostly confirm a majority, right or wrong."""


@dataclass(frozen=True)
class NaiveBayes:
    """Rates sources against what is believed about each entry."""

    counted: Array
    right: Array
    """For each entry, what a claim of it counts for, and how much of that is right."""
    usual: float
    false_values: float
    classes: Array
    """For each entry its class, or -1."""
    items: Array
    truths: Array
    """For each class and item: the chance that the class is true, times what the item counts."""
    base_rates: Array
    priors: tuple[float, float]
    attributes: Array
    fields: int

    @staticmethod
    def of(rating: Rating, targets: Array, emphasis: Array | None = None) -> NaiveBayes:
        """Return the rater that takes `targets` as true. `emphasis` is for each item."""
        evidence, scorer = rating.evidence, rating.scorer
        emphasis = np.ones(len(evidence.starts)) if emphasis is None else emphasis
        counted, counts = emphasis[evidence.items], evidence.counts
        right = counted * targets
        usual = ((right * counts).sum() + _USUAL_CLAIMS * USUAL_ACCURACY) / (
            (counted * counts).sum() + _USUAL_CLAIMS
        )
        truths = np.zeros((len(scorer.model.classes) + 1, len(emphasis)))
        np.add.at(truths, (scorer.classes, evidence.items), right)
        base_rates = truths[:-1].sum(axis=1) / max(emphasis.sum(), 1e-9)
        by_class = scorer.classes, evidence.items, truths[:-1], base_rates
        by_field = evidence.attributes, rating.blank.fields
        return NaiveBayes(
            counted, right, usual, np.exp(rating.bonus), *by_class, rating.priors, *by_field
        )

    @property
    def class_priors(self) -> Array:
        """The logarithm of how common each class is, against the mean."""
        sizes = self.truths.sum(axis=1) + LEAST_PRIOR
        return np.log(sizes * len(sizes) / sizes.sum())

    def accuracy(self, block: Block) -> Array:
        """Return the share of each source's claims that is right, drawn to the usual one."""
        right = block.totals(self.right) + self.priors[0] * self.usual
        return np.clip(right / (block.totals(self.counted) + self.priors[0]), 1 - _SUREST, _SUREST)

    def rates(self, block: Block) -> tuple[Array, Array]:
        """Return how often each source gives a value that is true, and one that is false.

        Row 0 is for values of no class, and a row for each class follows.
        """
        accuracy, count = self.accuracy(block), len(self.truths)
        if_true, if_false = accuracy[None], (1 - accuracy)[None] / self.false_values
        if not count:
            return if_true, if_false
        said, hits = (
            by_column(block, self.classes + 1, count + 1, each)
            for each in (self.counted, self.right)
        )
        given, items = said.sum(axis=0), self.items[block.entries]
        chances = np.array([block.add_up(truths[items]) for truths in self.truths])
        one_class = gives_one_class(block, self.classes)
        chances = np.where(one_class, np.outer(self.base_rates, given), chances)
        prior = self.priors[1]
        hit_rates = (hits[1:] + prior * accuracy) / (chances + prior)
        false_alarms = (said[1:] - hits[1:] + prior * (1 - accuracy)) / (
            given - chances + prior * self.false_values
        )
        return np.vstack([if_true, hit_rates]), np.vstack([if_false, false_alarms])

    def by_field(self, block: Block) -> Array:
        """Return a row for each field: each source's accuracy in it, drawn to its overall one."""
        said, hits = (
            by_column(block, self.attributes, self.fields, each)
            for each in (self.counted, self.right)
        )
        found = (hits + FIELD_CLAIMS * self.accuracy(block)) / (said + FIELD_CLAIMS)
        return np.asarray(np.clip(found, 1 - _SUREST, _SUREST))

    def weights(self, block: Block) -> Array:
        if_true, if_false = self.rates(block)
        odds = if_true / if_false
        if self.fields:
            own = self.by_field(block)
            odds = np.vstack([odds, self.false_values * own / (1 - own)])
        return np.log(odds).T


def accu(rating: Rating) -> tuple[NaiveBayes, Array, int]:
    """Return Accu's last rater, each entry's probability, and the iterations used.

    From equal accuracies, it finds the probabilities and rates the sources by them, in turn.
    """
    weights = np.log(USUAL_ACCURACY / (1 - USUAL_ACCURACY)) + rating.scorer.bonuses
    sums, priors = np.array([rating.votes * weights, rating.votes]), rating.blank.class_priors
    found, iterations = rating.probabilities(sums, np.array(priors)), 1
    while True:
        rater, before = NaiveBayes.of(rating, found, rating.evidence.judged), found
        found = rating.probabilities(rating.sums(rater), rater.class_priors)
        iterations += 1
        if np.abs(found - before).max() < _TOLERANCE or iterations == _MOST_ITERATIONS:
            return rater, found, iterations


def starting_model(
    blank: Model, evidence: Evidence, sources: Block, targets: Array, emphasis: Array
) -> Model:
    """Return the model that a fit to `targets` starts from. Its source k is the block's k-th.

    `blank` describes the values of `evidence`, and `emphasis` says what each item counts for.
    """
    rating = Rating(evidence, blank, None, (LEAST_PRIOR, 2 * LEAST_PRIOR))
    rater = NaiveBayes.of(rating, targets, emphasis)
    weights = rater.weights(sources) - np.log(rater.false_values)
    # So that a lone claim of a near field is as likely to be right as its source's are.
    near = weights.shape[1] - len(evidence.near_fields) + np.flatnonzero(evidence.near_fields)
    weights[:, near] = np.maximum(2 * (weights[:, near] + FAR_LOGIT), LEAST_WEIGHT)
    model = replace(
        blank,
        weights=rounded(weights),
        voices=np.ones(len(sources)),
        unseen_weight=float(np.log(rater.usual / (1 - rater.usual))),
        class_priors=tuple(rater.class_priors.tolist()),
    )
    return with_offsets(model, evidence, sources, targets, emphasis)

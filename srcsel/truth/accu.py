"""Accu (Dong, Berti-Equille and Srivastava, 2009), with weights by class where sources need them.

A source of accuracy A votes with weight ln(n·A / (1 - A)). An item's scores become probabilities
by softmax, and A is the mean probability of the source's values. That repeats until it settles.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.accuracy import STARTING_ACCURACY, Ratings, vote_sums
from srcsel.truth.calibration import dependence_of
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import Model, rounded
from srcsel.truth.rating import Rater
from srcsel.truth.softmax import Softmax

MOST_ITERATIONS = 30
"""A stated limit, for inputs where each is a round on executors."""
_TOLERANCE = 1e-3
"""In any one probability."""
_DAMPINGS = (0.0, 0.7)
"""For independent and for correlated errors. Chosen on Book, Flights and simulated crowds."""

Echoes = tuple[Block, Array]
"""Some sources, and for each of their claims the share of its vote that is somebody else's."""


@dataclass(frozen=True)
class Fit:
    ratings: Ratings
    iterations: int
    sums: Array
    """For each entry: the sum of its sources' weights, then the moments for calibration."""
    votes: Array
    """For each entry, its independent votes."""


class Accu:
    def __init__(self, evidence: Evidence, most_iterations: int = MOST_ITERATIONS) -> None:
        self.evidence, self.softmax = evidence, Softmax(evidence)
        self.rater, self._most_iterations = Rater(self.softmax), most_iterations

    def fit(self, echoes: Echoes | None = None) -> Fit:
        evidence, seen, iterations = self.evidence, set[bytes](), 0
        ratings = self.rater.start()
        while iterations < self._most_iterations:
            iterations += 1
            scores = self._scores(ratings, *self._sums(ratings, echoes, moments=False))
            found = evidence.with_labels(self.softmax(scores))
            previous, ratings = ratings.probabilities, self.rater(found)
            fingerprint = hashlib.sha256(np.round(found / _TOLERANCE).tobytes()).digest()
            converged = previous is not None and np.abs(found - previous).max() < _TOLERANCE
            if converged or fingerprint in seen:
                break
            seen.add(fingerprint)
        return Fit(ratings, iterations, *self._sums(ratings, echoes, moments=True))

    def model(self, fit: Fit, dampings: tuple[float, float] = _DAMPINGS) -> Model:
        """Every source has a full voice in it."""
        evidence, ratings, bias = self.evidence, fit.ratings, fit.ratings.bias
        scores, votes, moments = self._scores(ratings, fit.sums, fit.votes), fit.votes, fit.sums[1:]
        dependence = dependence_of(self.softmax, scores, votes, moments, bias)
        damping = float(np.interp(dependence, (0, 1), dampings))
        unseen = float(np.log(ratings.mean_accuracy / (1 - ratings.mean_accuracy)))
        parts = evidence.blocks.collect(_weights, ratings)
        weights = np.full((evidence.source_count, parts[0][1].shape[1]), rounded(unseen))
        for ids, part in parts:
            weights[ids] = part
        counts = np.ones(evidence.attributes.max() + 1, np.int64)
        counts[evidence.attributes[evidence.starts]] = self.softmax.false_values
        voices, choices = np.broadcast_to(1.0, len(weights)), tuple(counts.tolist())
        model = Model("accu", weights, voices, unseen, choices, damping=damping)
        if bias is None:
            return model
        sizes = bias.beliefs.sum(axis=1) + 1
        classes = evidence.texts_of(np.unique(evidence.values[bias.classes >= 0]))
        # Damped like a usual item's scores, or they would overrule them.
        priors = np.log(sizes / sizes.mean()) / max(evidence.item_sums(votes).mean(), 1) ** damping
        return replace(model, classes=classes, class_priors=tuple(priors.tolist()))

    def _sums(self, ratings: Ratings, echoes: Echoes | None, moments: bool) -> tuple[Array, Array]:
        evidence = self.evidence
        votes, state = evidence.counts.astype(np.float64), (ratings, len(evidence.items), moments)
        if ratings.probabilities is None:
            sums = np.array([votes * np.log(STARTING_ACCURACY / (1 - STARTING_ACCURACY))])
        else:
            sums = evidence.blocks.fold(vote_sums, np.add, *state)
        if echoes is not None:
            suspects, shares = echoes
            sums = sums - vote_sums(suspects, *state, shares)
            votes -= np.bincount(suspects.entries, shares, len(votes))
        return sums, votes

    def _scores(self, ratings: Ratings, sums: Array, votes: Array) -> Array:
        evidence = self.evidence
        scores: Array = sums[0] + votes * np.log(self.softmax.false_values)[evidence.items]
        if (support := evidence.support) is not None:
            lent = support.shares * np.maximum(scores[support.givers], 0)
            scores = scores + np.bincount(support.takers, lent, len(scores))
        if ratings.bias:
            scores += ratings.bias.prior_scores(evidence)
        return scores


def _weights(block: Block, ratings: Ratings) -> tuple[Array, Array]:
    accuracy, bias, ids = ratings.accuracy(block), ratings.bias, block.ids.astype(np.uint32)
    if bias is None:
        return ids, rounded(np.log(accuracy / (1 - accuracy)))[:, None]
    if_true, if_false = bias.rates(block, accuracy, ratings.emphasis)
    return ids, np.roll(rounded(np.log(if_true / (if_false * bias.false_values))), 1, axis=0).T

"""Make probabilities mean what they say.

Accu multiplies votes as if they were independent. Real sources go wrong on the same items, so
many votes say less than their number suggests. An item's scores are therefore divided by
votes^γ, where γ follows the correlation of errors that the claims themselves show.
"""  # noqa: RUF002

from __future__ import annotations

from dataclasses import replace

import numpy as np

from srcsel.core.block import Array
from srcsel.truth.evidence import Evidence
from srcsel.truth.habits import Habits
from srcsel.truth.model import Model
from srcsel.truth.scoring import apply
from srcsel.truth.softmax import Softmax

_FULL_EXPONENT = 0.7
_FULL_CORRELATION = 0.04
_PRIOR_ITEMS = 10


def error_correlation(
    evidence: Evidence, probabilities: Array, votes: Array, moments: Array, habits: Habits | None
) -> float:
    """The correlation between two sources being right on the same item, by the method of moments.

    Were errors independent, the number of right votes would vary by the sum of A(1 - A). Each
    pair of votes adds its covariance to that. With few items the answer leans to "correlated".
    """
    variance, deviation, *expected = (evidence.item_sums(row) for row in moments)
    if habits is None:
        squares = evidence.item_sums(probabilities * (votes - expected[0][evidence.items]) ** 2)
        squares += (1 - evidence.item_sums(probabilities)) * expected[0] ** 2
    else:
        given = [evidence.item_sums(votes * (habits.classes == at)) for at in range(len(expected))]
        squares = (habits.beliefs * (np.array(given) - np.array(expected)) ** 2).sum(axis=0)
    counts = np.maximum(evidence.item_sums(votes), 1)
    shared = evidence.item_sums(evidence.counts) > 1
    excess = ((squares - variance) / counts)[shared].sum()
    pairs = ((deviation**2 - variance) / counts)[shared].sum()
    measured = np.clip(excess / pairs, 0, 1) if pairs > 0 else 0.0
    items = int(shared.sum())
    return float((items * measured + _PRIOR_ITEMS * _FULL_CORRELATION) / (items + _PRIOR_ITEMS))


def damping_of(
    softmax: Softmax, scores: Array, votes: Array, moments: Array, habits: Habits | None
) -> float:
    evidence = softmax.evidence
    probabilities = evidence.with_labels(softmax(scores))
    correlation = error_correlation(evidence, probabilities, votes, moments, habits)
    return _FULL_EXPONENT * min(1.0, correlation / _FULL_CORRELATION)


def calibrated(model: Model, labelled: Evidence) -> Model:
    """With the damping that best tells when the top value is right, near the model's own."""
    assert labelled.labels is not None
    labels, blind = labelled.labels, replace(labelled, labels=None)

    def fit(tried: Model) -> float:
        found = apply(tried, blind)
        top = labelled.item_maxima(found)
        is_top = found == top[labelled.items]
        right = labelled.item_sums(is_top * labels) / labelled.item_sums(is_top)
        top = np.clip(top, 1e-3, 1 - 1e-3)
        likelihood = (right * np.log(top) + (1 - right) * np.log(1 - top)).sum()
        strays = (tried.damping - model.damping) / 0.3, np.log(tried.temperature) / 0.5
        return float(likelihood - np.square(strays).sum() / 2)

    best = model
    for _ in range(2):
        best = max((replace(best, damping=each) for each in np.linspace(0, 1, 21)), key=fit)
        heats = np.exp(np.linspace(-1.5, 1.5, 25))
        best = max((replace(best, temperature=each) for each in heats), key=fit)
    return best

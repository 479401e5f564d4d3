"""Make probabilities mean what they say.

Accu multiplies votes as if they were independent. Real sources go wrong on the same items, so
many votes say less than their number suggests. An item's scores are therefore divided by
votes^γ, where γ rises with the correlation r of errors that the claims themselves show, until r is
0.04. Labels correct both γ and the temperature.
"""  # noqa: RUF002

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from srcsel.core.block import Array
from srcsel.truth.class_bias import ClassBias
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import Model
from srcsel.truth.scoring import Scorer
from srcsel.truth.softmax import Softmax

_FULL_CORRELATION = 0.04
_PRIOR_ITEMS = 10
"""Both were chosen on Book, Flights and simulated crowds."""
_DAMPING_DEVIATION = 0.3
_HEAT_DEVIATION = 0.7
"""Priors on how far labels move the damping, and the logarithm of the temperature."""


def error_correlation(
    evidence: Evidence, probabilities: Array, votes: Array, moments: Array, bias: ClassBias | None
) -> float:
    """The correlation between two sources being right on the same item, by the method of moments.

    Were errors independent, the number of right votes would vary by the sum of A(1 - A). Each
    pair of votes adds its covariance to that. With few items the answer leans to "correlated".
    """
    variance, deviation, *expected = (evidence.item_sums(row) for row in moments)
    if bias is None:
        squares = evidence.item_sums(probabilities * (votes - expected[0][evidence.items]) ** 2)
        squares += (1 - evidence.item_sums(probabilities)) * expected[0] ** 2
    else:
        given = [evidence.item_sums(votes * (bias.classes == at)) for at in range(len(expected))]
        squares = (bias.beliefs * (np.array(given) - np.array(expected)) ** 2).sum(axis=0)
    counts = np.maximum(evidence.item_sums(votes), 1)
    shared = evidence.item_sums(evidence.counts) > 1
    excess = ((squares - variance) / counts)[shared].sum()
    pairs = ((deviation**2 - variance) / counts)[shared].sum()
    measured = np.clip(excess / pairs, 0, 1) if pairs > 0 else 0.0
    items = int(shared.sum())
    return float((items * measured + _PRIOR_ITEMS * _FULL_CORRELATION) / (items + _PRIOR_ITEMS))


def dependence_of(
    softmax: Softmax, scores: Array, votes: Array, moments: Array, bias: ClassBias | None
) -> float:
    """From 0 for independent errors to 1, where more correlation calls for no more damping."""
    evidence = softmax.evidence
    probabilities = evidence.with_labels(softmax(scores))
    correlation = error_correlation(evidence, probabilities, votes, moments, bias)
    return min(1.0, correlation / _FULL_CORRELATION)


def calibration(folds: Sequence[tuple[Model, Evidence, Array]]) -> Callable[[Model], Model]:
    """The change of damping and temperature that best tells when the top value is right.

    Each fold is a model, labelled items that it has not seen, and the share of all items that each
    stands for. The change is made only as far as those shares add up to 1.
    """
    shares = np.concatenate([each for _, _, each in folds])
    represented = float(shares.sum())
    # So that the weights add up to the labels' effective number (Kish, 1965).
    scale = represented / (shares**2).sum()
    scorers = [Scorer(model, held_out) for model, held_out, _ in folds]
    sums, usual = [scorer.sums() for scorer in scorers], folds[0][0].damping

    def fit(damping: float, log_heat: float) -> float:
        total = (
            -(((damping - usual) / _DAMPING_DEVIATION) ** 2 + (log_heat / _HEAT_DEVIATION) ** 2) / 2
        )
        for (model, held_out, weights), scorer, figures in zip(folds, scorers, sums, strict=True):
            scorer.model = adjusted(model, damping, log_heat)
            top, right = _top_and_right(held_out, scorer.probabilities(*figures))
            top = np.clip(top, 1e-3, 1 - 1e-3)
            total += (scale * weights * (right * np.log(top) + (1 - right) * np.log(1 - top))).sum()
        return total

    def adjusted(model: Model, damping: float, log_heat: float) -> Model:
        # At a usual item's voices, only the heat changes the temperature.
        heat = math.exp(log_heat)
        return replace(
            model,
            damping=damping,
            temperature=model.temperature * heat * voices ** (usual - damping),
            class_priors=tuple(prior / heat for prior in model.class_priors),
        )

    by_item = [each.evidence.item_sums(own) for each, (_, own) in zip(scorers, sums, strict=True)]
    voices = float(np.exp(np.log(np.maximum(np.concatenate(by_item), 1)).mean()))
    heats = np.linspace(-2, 2, 41).tolist()
    log_heat = max(heats, key=lambda each: fit(usual, each))
    damping = max([usual, *np.linspace(0, 1, 11).tolist()], key=lambda each: fit(each, log_heat))
    damping = usual + represented * (damping - usual)
    return lambda model: adjusted(model, damping, represented * log_heat)


def _top_and_right(labelled: Evidence, probabilities: Array) -> tuple[Array, Array]:
    """For each item, its answer's probability and whether it is right. Ties share the credit."""
    assert labelled.labels is not None
    top = labelled.item_maxima(probabilities)
    is_top = probabilities == top[labelled.items]
    return top, labelled.item_sums(is_top * labelled.labels) / labelled.item_sums(is_top)

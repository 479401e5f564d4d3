"""Correct a model's damping and temperature by labels that it has not seen."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from srcsel.core.block import Array
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import Model
from srcsel.truth.scoring import Scorer

_BANDS = 5
"""Five strata remove about 90% of the bias from one variable (Cochran, 1968)."""
_DAMPING_DEVIATION, _HEAT_DEVIATION = 0.3, 0.7
"""Priors on how far labels move the damping, and the logarithm of the temperature."""


def representation(evidence: Evidence, probabilities: Array) -> Array:
    """Return the share of all items that each stands for; 0 if it has no label.

    Labels that `review` picked are no random sample, so they are post-stratified by the probability
    of the answer. The shares add up to less than 1 if some band has no label.
    """
    sureness, labelled = evidence.item_maxima(probabilities), evidence.labelled
    bands = np.searchsorted(np.quantile(sureness, np.arange(1, _BANDS) / _BANDS), sureness)
    sizes, labels = np.bincount(bands), np.bincount(bands, labelled)
    return np.asarray(labelled * (sizes / np.maximum(labels, 1))[bands] / len(bands))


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
            answers = held_out.answers(found := scorer.probabilities(*figures))
            top, right = found[answers].clip(1e-3, 1 - 1e-3), np.asarray(held_out.labels)[answers]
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

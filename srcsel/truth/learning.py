"""Learn from labels: fit the weights to predict them, and calibrate by cross-validation.

One fit is pulled toward the unlabelled model, and another toward a blank one, for when most sources
mislead. They are averaged by how well each predicts labels that it has not seen.

A fit is of the true value given the claims, so it is not biased by choosing the items to label by
their claims, as `review` does.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from srcsel.core.block import Array
from srcsel.truth.calibration import calibration, representation
from srcsel.truth.evidence import Evidence
from srcsel.truth.logit import fit_logit
from srcsel.truth.model import Model, rounded
from srcsel.truth.scoring import Scorer, apply
from srcsel.truth.thinning import enough_items

_FOLDS = 5
DEVIATION = 0.5
"""A weight's standard deviation around the prior, in a usual item's logits: docs/validation.md."""
_CLAIMS_EACH = 3_000
"""Labelled claims of a source beyond these only serve to calibrate."""
_BLANK_DEVIATION = 1.5
_TRUST = (0.99, 0.01)
"""In the unlabelled prior and the blank one, before the labels are seen. Stated, not fitted."""
_MISLABELLED = 0.02
"""No label is taken to be less likely than this, so that one slip can't decide between them."""
_BLANK_SHARE = 0.1
"""What the blank prior keeps of the unlabelled weights, to break ties."""
_PLENTY = 2_000
"""With more labels than this, the prior matters little, and the blank one is skipped."""


def learn(unlabelled: Model, evidence: Evidence) -> tuple[Model, Array]:
    """The model, and the labelled entries' probabilities as found without their own labels."""
    labelled = evidence.of_items(evidence.labelled)
    assert labelled.labels is not None
    priors = _priors(unlabelled, labelled)
    used, targets = enough_items(labelled, _CLAIMS_EACH), labelled.labels

    def fits(items: Array) -> list[Model]:
        return [fit_logit(labelled, targets, model, 1.0 * items, *pulls) for model, pulls in priors]

    places = np.arange(len(used)) % _FOLDS
    parts = [places == fold for fold in range(min(_FOLDS, len(used)))]
    folds = [(fits(used & ~part), labelled.of_items(part)) for part in parts]
    fitness = np.sum([[_log_likelihood(each, out) for each in models] for models, out in folds], 0)
    shares = np.exp(fitness - fitness.max()) * _TRUST[: len(priors)]
    shares /= shares.sum()

    without_labels = apply(unlabelled, replace(evidence, labels=None))
    weights = representation(evidence, without_labels)[evidence.labelled]
    averaged = [
        (_averaged(models, shares), held_out, weights[part])
        for (models, held_out), part in zip(folds, parts, strict=True)
    ]
    calibrated, out_of_fold = calibration(averaged), np.zeros(len(targets))
    for part, (model, held_out, _) in zip(parts, averaged, strict=True):
        blind = replace(held_out, labels=None)
        out_of_fold[part[labelled.items]] = apply(calibrated(model), blind)
    return calibrated(_averaged(fits(used), shares)), out_of_fold


def _priors(prior: Model, labelled: Evidence) -> list[tuple[Model, tuple[float, float]]]:
    """Each with its pulls on the weights and on the class priors."""
    scorer = Scorer(prior, labelled)
    usual_temperature = float(scorer.temperatures(scorer.sums()[1]).mean())

    def pulls(deviation: float) -> tuple[float, float]:
        return (deviation * usual_temperature) ** -2, deviation**-2

    if len(labelled.starts) > _PLENTY:
        return [(prior, pulls(DEVIATION))]
    # Less ln n, so that a source that no label speaks of has next to no say.
    nothing = (
        _BLANK_SHARE * prior.weights
        - (1 - _BLANK_SHARE) * scorer.bonuses.mean() * prior.voices[:, None]
    )
    blank = replace(prior, weights=rounded(nothing), class_priors=(0.0,) * len(prior.classes))
    return [(prior, pulls(DEVIATION)), (blank, pulls(_BLANK_DEVIATION))]


def _log_likelihood(model: Model, labelled: Evidence) -> float:
    """Return the log-likelihood of the labels that some source claims, given that one does."""
    assert labelled.labels is not None
    found = apply(model, replace(labelled, labels=None))
    given = found / np.maximum(labelled.item_sums(found), 1e-300)[labelled.items]
    return float(np.log(np.maximum(given[labelled.labels == 1], _MISLABELLED)).sum())


def _averaged(models: list[Model], shares: Array) -> Model:
    def mean(figures: list[Array]) -> Array:
        return np.asarray(sum(share * each for share, each in zip(shares, figures, strict=True)))

    priors = mean([np.array([*each.class_priors, each.unclaimed_score]) for each in models])
    return replace(
        models[0],
        weights=rounded(mean([each.weights for each in models])),
        class_priors=tuple(priors[:-1].tolist()),
        unclaimed_score=float(priors[-1]),
    )

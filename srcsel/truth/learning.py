"""Learn from labels: fit the weights to predict them, and calibrate by cross-validation.

The fit is of the true value given the claims, so it is not biased by choosing the items to label by
their claims, as `review` does.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from srcsel.core.block import Array
from srcsel.truth.calibration import calibration, top_and_right
from srcsel.truth.domain import classes_of
from srcsel.truth.evidence import Evidence
from srcsel.truth.logit import fit_logit
from srcsel.truth.model import Model
from srcsel.truth.representation import representation
from srcsel.truth.scoring import Scorer, apply
from srcsel.truth.thinning import enough_items

_FOLDS = 5
_HEAT = 1.4
"""The prior is the unlabelled model, at this higher temperature."""
DEVIATION = 0.5
"""Of each figure around the prior, in a usual item's logits. Both were chosen on the sets of
docs/truth.md."""
_CLAIMS_EACH = 3_000
"""Labelled claims of a source beyond these only serve to calibrate."""
_CONTRADICTED = 0.2
"""A stated limit, of the items: the least that is worth a warning."""


def learn(unlabelled: Model, evidence: Evidence) -> tuple[Model, Array]:
    """The model, and the labelled entries' probabilities as found without their own labels."""
    labelled = evidence.of_items(evidence.labelled)
    assert labelled.labels is not None
    prior = replace(_with_classes(unlabelled, evidence), temperature=_HEAT)
    scorer = Scorer(prior, labelled)
    usual_temperature = float(scorer.temperatures(scorer.sums()[1]).mean())
    pulls = (DEVIATION * usual_temperature) ** -2, DEVIATION**-2
    used, targets = enough_items(labelled, _CLAIMS_EACH), labelled.labels

    def fitted(items: Array) -> Model:
        return fit_logit(labelled, targets, prior, 1.0 * (items & used), *pulls)

    places = np.arange(len(used)) % _FOLDS
    parts = [places == fold for fold in range(min(_FOLDS, len(used)))]
    weights = representation(evidence).as_labels()[evidence.labelled]
    folds = [(fitted(~part), labelled.of_items(part), weights[part]) for part in parts]
    calibrated, out_of_fold = calibration(folds), np.zeros(len(targets))
    for part, (model, held_out, _) in zip(parts, folds, strict=True):
        blind = replace(held_out, labels=None)
        out_of_fold[part[labelled.items]] = apply(calibrated(model), blind)
    return calibrated(fitted(used)), out_of_fold


def recalibrated(model: Model, evidence: Evidence) -> Model:
    """For methods whose weights are not fitted to predict the labels."""
    weights = representation(evidence).as_labels()[evidence.labelled]
    return calibration([(model, evidence.of_items(evidence.labelled), weights)])(model)


def _with_classes(model: Model, evidence: Evidence) -> Model:
    """Labels can show a bias by class where the claims alone did not."""
    if model.classes or (found := classes_of(evidence)) is None:
        return model
    classes = evidence.texts_of(np.unique(evidence.values[found >= 0]))
    weights = np.tile(model.weights, 1 + len(classes))
    return replace(model, weights=weights, classes=classes, class_priors=(0.0,) * len(classes))


def contradiction(evidence: Evidence) -> list[str]:
    """A warning if the value that most sources give is often not the labelled one."""
    most, right = top_and_right(evidence, evidence.counts)
    leaders = evidence.item_sums(evidence.counts == most[evidence.items])
    clear = evidence.labelled & (leaders == 1) & (most > 1)
    wrong, weights = clear & (right == 0), representation(evidence).weights
    if wrong.sum() < np.clip(clear.sum(), 1, 3) or weights[wrong].sum() < _CONTRADICTED * len(
        wrong
    ):
        return []
    return [
        f"The labels contradict what most sources say on {wrong.sum():,} of {clear.sum():,} "
        "labelled items that have a leading value. Many sources may be wrong together, or the "
        "labels may be written differently from the claims."
    ]

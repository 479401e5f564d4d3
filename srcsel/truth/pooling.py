"""The default model: three opinions of each source, pooled.

    weight = voice · (a · Accu's + (1 - a) · (precision + 1) / 2)

where each of the three is scaled to the same mean over the claims. Accu is best where sources
favour classes, precision weights (precision.py) where a few are far better than the rest, and a
plain vote where both are fooled. Each alone falls well below a vote on some data. Accu is exact
for independent errors, so its share a falls as the claims show them to be correlated.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from srcsel.core.block import Array
from srcsel.truth.accu import Accu
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import Model, rounded
from srcsel.truth.precision import weighted_average
from srcsel.truth.scoring import Scorer

_ACCU_SHARES = (0.8, 0.5)
"""For independent and for correlated errors. Chosen on the sets of docs/truth.md."""
_DAMPINGS = (0.0, 0.55)
_TEMPERATURE = 1.2
"""A few sources' errors can't be seen to be correlated, yet usually are. So even those that look
independent are trusted a little less. Both chosen on the same sets."""
_LEAST_UNIT = 0.1
"""The floor on the mean vote weight, for sources that Accu finds no better than chance."""
_MOST_ITERATIONS = 100
"""Twice what any set of docs/truth.md needs."""


def pooled(evidence: Evidence, voices: Array) -> tuple[Model, int]:
    """Fit the default model, and return it with the number of iterations that Accu took."""
    block = evidence.whole()
    accu, echoing = Accu(evidence, _MOST_ITERATIONS), block.take(voices[block.ids] < 1)
    fit = accu.fit((echoing, echoing.per_claim(1 - voices[echoing.ids])))
    model, (precisions, _) = accu.model(fit, _DAMPINGS), weighted_average(evidence, block, voices)

    scorer, sources = Scorer(model, evidence), block.per_claim(block.ids)
    heard = voices[sources] / voices[sources].sum()
    unit = max(float((scorer.claims(sources, block.entries)[0] * heard).sum()), _LEAST_UNIT)
    bonus = float((scorer.bonuses[block.entries] * heard).sum())
    by_precision = precisions / (precisions[sources] * heard).sum()
    of_accu = float(np.interp(model.damping, _DAMPINGS, _ACCU_SHARES))
    # The model adds ln n to every weight, and Accu's opinion alone includes that.
    others = (1 - of_accu) * (unit * (by_precision + 1) / 2 - bonus)
    return replace(
        model,
        method="auto",
        weights=rounded((of_accu * model.weights + others[:, None]) * voices[:, None]),
        voices=voices,
        unseen_weight=of_accu * model.unseen_weight + (1 - of_accu) * (unit - bonus),
        class_priors=tuple(of_accu * prior / _TEMPERATURE for prior in model.class_priors),
        temperature=_TEMPERATURE,
    ), fit.iterations

"""From one iteration's probabilities to the next one's ratings of the sources."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array
from srcsel.truth.accuracy import STARTING_ACCURACY, Ratings
from srcsel.truth.class_bias import ClassBias
from srcsel.truth.domain import classes_of
from srcsel.truth.evidence import Evidence
from srcsel.truth.smoothing import smoothing_for
from srcsel.truth.softmax import Softmax

_MOST_LABEL_EMPHASIS = 10
_PRIOR_CLAIMS = 20
"""Both chosen on simulated crowds."""


class Rater:
    def __init__(self, softmax: Softmax) -> None:
        self.softmax, evidence = softmax, softmax.evidence
        self._classes, self._emphasis = classes_of(evidence), _label_emphasis(evidence)
        self.smoothing = smoothing_for(evidence, self._classes)

    def start(self) -> Ratings:
        """Sources start equal, or as the labels alone show them."""
        labels = self.softmax.evidence.labels
        if labels is None:
            return Ratings(is_start=True)
        return Ratings(np.nan_to_num(labels), 1.0 * ~np.isnan(labels), is_start=True)

    def __call__(self, probabilities: Array) -> Ratings:
        evidence, emphasis, bias = self.softmax.evidence, self._emphasis, None
        claims = evidence.counts if emphasis is None else evidence.counts * emphasis
        # A handful of claims can't show that sources in general are no better than chance.
        right = (probabilities * claims).sum() + _PRIOR_CLAIMS * STARTING_ACCURACY
        mean = float(right / (claims.sum() + _PRIOR_CLAIMS))
        # Emphasis adds no evidence, so the smoothing grows with it.
        scale = 1.0 if emphasis is None else float(claims.sum() / evidence.counts.sum())
        if self._classes is not None and self.smoothing.bias:
            n = int(self.softmax.false_values[0])
            bias = ClassBias.of(
                evidence, self._classes, probabilities, n, scale * self.smoothing.bias
            )
        return Ratings(probabilities, emphasis, mean, False, scale * self.smoothing.accuracy, bias)


def _label_emphasis(evidence: Evidence) -> Array | None:
    """A label is real evidence and the rest is circular, so few labels count for more each."""
    if evidence.labels is None:
        return None
    known = ~np.isnan(evidence.labels)
    ratio = evidence.counts[~known].sum() / max(1, evidence.counts[known].sum())
    return np.where(known, np.clip(ratio, 1, _MOST_LABEL_EMPHASIS), 1.0)

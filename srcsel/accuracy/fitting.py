"""Fit a model for some sources alone, and answer the trial's items from their claims."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.estimate.trial import Trial
from srcsel.truth.domain import blank_model
from srcsel.truth.logit import fit_logit
from srcsel.truth.model import Model
from srcsel.truth.naive_bayes import starting_model
from srcsel.truth.scoring import apply

_DAMPING = 0.3
"""How much agreeing votes are discounted. 0 to 0.6 are equally accurate (docs/validation.md)."""
_BALANCING_LABELS = 300.0
"""This many labels weigh at least as much in a fit as all the unlabelled items."""


@dataclass(frozen=True)
class Fitter:
    """Fits models for blocks of sources on the trial. A model's source k is the block's k-th."""

    trial: Trial

    def fit(self, sources: Block, draws: Array | float = 1.0) -> Model:
        """Return the model of these sources that best predicts the trial's targets.

        `draws` says how often each item is counted, for a bootstrap.
        """
        evidence, emphasis = self.trial.evidence_from(sources), self.emphasis * draws
        return fit_logit(evidence, self.trial.targets, self.naive(sources, emphasis), emphasis)

    def answers(self, model: Model, sources: Block) -> Array:
        """Return each item's answer as `fuse` would give it, labels unseen: an entry, or -1."""
        evidence = replace(self.trial.evidence_from(sources), labels=None)
        return evidence.answers(apply(model, evidence))

    @cached_property
    def emphasis(self) -> Array:
        """Return how many labels each item counts as in a fit."""
        labelled, weights = self.trial.evidence.labelled, self.trial.counts
        return weights * np.where(labelled, max(1, weights[~labelled].sum() / _BALANCING_LABELS), 1)

    def naive(self, sources: Block, emphasis: Array) -> Model:
        """Return the starting model, which takes the sources' errors to be independent."""
        return starting_model(
            self._blank, self.trial.evidence, sources, self.trial.targets, emphasis
        )

    @cached_property
    def _blank(self) -> Model:
        return replace(blank_model(self.trial.evidence), damping=_DAMPING)

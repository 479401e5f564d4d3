"""Fit a model for some sources alone, and answer the trial's items from their claims."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.estimate.trial import Trial
from srcsel.truth.domain import classes_of, false_values
from srcsel.truth.evidence import Evidence
from srcsel.truth.logit import fit_logit
from srcsel.truth.model import Model, rounded
from srcsel.truth.scoring import apply

_PRIOR_CLAIMS = 4.0
_CLASS_PRIOR_CLAIMS = 10.0
"""The priors' strength in claims: of the usual accuracy, and of the source's own for a class."""
_DAMPING = 0.3
"""How much agreeing votes are discounted. 0 to 0.6 are equally accurate (docs/validation.md)."""
_BALANCING_LABELS = 300.0
"""This many labels weigh at least as much in a fit as all the unlabelled items."""


@dataclass(frozen=True)
class Fitter:
    """Fits models for blocks of sources on the trial. A model's source k is the block's k-th."""

    trial: Trial

    def fit(self, sources: Block) -> Model:
        """Return the model of these sources that best predicts the trial's targets."""
        evidence, prior = self.trial.evidence_from(sources), self.naive(sources, self.emphasis)
        return fit_logit(evidence, self.trial.targets, prior, self.emphasis)

    def answers(self, model: Model, sources: Block) -> Array:
        """Return each item's answer as `fuse` would give it, labels unseen: an entry, or -1."""
        evidence = replace(self.trial.evidence_from(sources), labels=None)
        return self.trial.entries.most_probable(apply(model, evidence), evidence.counts > 0)

    @cached_property
    def emphasis(self) -> Array:
        """Return how many labels each item counts as in a fit."""
        trial = self.trial
        labelled = trial.evidence.labelled
        weights = trial.weights * trial.effective_items
        return weights * np.where(labelled, max(1, weights[~labelled].sum() / _BALANCING_LABELS), 1)

    def naive(self, sources: Block, emphasis: Array) -> Model:
        """Return a naive Bayes model, which takes the sources' errors to be independent.

        A source of accuracy A weighs ln(A / (1 - A)). Where it says class k, it weighs
        ln(P(says k | k is true) / (n · P(says k | k is false))), after Dawid and Skene (1979).
        """
        trial, blank = self.trial, self._blank
        entry_weights = emphasis[trial.entries.items]
        right, given = sources.totals(entry_weights * trial.targets), sources.totals(entry_weights)
        usual = self._usual_accuracy
        accuracy = (right + _PRIOR_CLAIMS * usual) / (given + _PRIOR_CLAIMS)
        weights = np.log(accuracy / (1 - accuracy))[:, None]
        priors: tuple[float, ...] = ()
        if count := len(blank.classes):
            classes, wrong_values = self._classes, blank.false_values[0]
            truths = np.zeros((count + 1, len(trial)))
            np.add.at(truths, (classes, trial.entries.items), trial.targets)
            columns = [weights[:, 0]]
            for at in range(count):
                says = entry_weights * (classes == at)
                hits, said = sources.totals(says * trial.targets), sources.totals(says)
                chances = sources.totals((emphasis * truths[at])[trial.entries.items])
                prior = _CLASS_PRIOR_CLAIMS
                if_true = (hits + prior * accuracy) / (chances + prior)
                if_false = (said - hits + prior * (1 - accuracy)) / (
                    given - chances + prior * wrong_values
                )
                columns.append(np.log(if_true / (if_false * wrong_values)))
            weights = np.array(columns).T
            sizes = (truths[:count] * emphasis).sum(axis=1) + _CLASS_PRIOR_CLAIMS
            priors = tuple(np.log(sizes / sizes.mean()).tolist())
        return replace(
            blank, weights=rounded(weights), voices=np.ones(len(sources)), class_priors=priors
        )

    @cached_property
    def _usual_accuracy(self) -> float:
        counts = self.trial.evidence.counts
        return float(((counts * self.trial.targets).sum() + 1) / (counts.sum() + 2))

    @cached_property
    def _classes(self) -> Array:
        return self.trial.evidence.places_among(self._blank.classes)

    @cached_property
    def _blank(self) -> Model:
        """Return a model without sources: the part that is the same whichever are bought."""
        evidence: Evidence = self.trial.evidence
        wrong_values = np.ones(evidence.attributes.max() + 1, np.int64)
        wrong_values[evidence.attributes[evidence.starts]] = false_values(evidence)
        found = classes_of(evidence)
        classes = () if found is None else evidence.texts_of(np.unique(evidence.values[found >= 0]))
        usual = self._usual_accuracy
        return Model(
            "auto",
            np.zeros((0, 1)),
            np.zeros(0),
            float(np.log(usual / (1 - usual))),
            tuple(wrong_values.tolist()),
            classes,
            damping=_DAMPING,
        )

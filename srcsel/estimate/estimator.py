"""How accurate some answers to the trial's items are, and how sure that is.

The all-sources probabilities score every item. Labels show how far they are off, and the mean
error on labelled items corrects them: the difference estimator, as in prediction-powered inference
(Angelopoulos et al., 2023). Labels need not be a random sample, so a label corrects only the items
of its own stratum (strata.py):

    accuracy = Σ over items of  weight · (its label, or else its all-sources probability)
             + Σ over strata of  unlabelled weight · trust · mean of (label - probability)
    trust    = labels / (labels + 20 · the stratum's weight)
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srcsel.core.block import Array
from srcsel.estimate.ranges import accuracy_range
from srcsel.estimate.strata import strata
from srcsel.estimate.trial import Trial

_PRIOR_LABELS = 20.0
"""In an estimate, the all-sources probabilities count as this many labels (docs/validation.md)."""
_SURENESS_BANDS = (0.5, 0.7, 0.9, 0.97)
"""The bands of probability by which items are stratified. They are wide, since a labelled item's
probabilities come from a model fitted without it, and so differ a little from those of an
unlabelled item with the same claims."""
_UNSEEN_RIVAL = 0.3
"""Claims for a value that nobody gives: at worst, a lone claim is right three times in four."""
_Z_BETTER = 1.645
"""The normal quantile of a one-sided 95% test."""
DIGITS = 9
"""Digits kept: fewer than a sum of floats gets right, so that nine items of ten reach 0.9."""


@dataclass(frozen=True)
class Estimate:
    """An expected accuracy, with its 95% range and what it rests on."""

    expected: float
    low: float
    high: float
    all_sources: float
    basis: str
    """`labels` if any were used, or else `model`."""
    items: int
    labels: int
    label_share: float
    """How much of the estimate rests on labels, and not on the probabilities alone."""
    optimism: float
    """What was subtracted because the answers were fitted to the trial."""


@dataclass(frozen=True)
class Estimator:
    """Estimates the accuracy of answers to the trial's items: for each, an entry or -1 for none."""

    trial: Trial

    def worth(self, prior_labels: float | None = None, draws: Array | float = 1.0) -> Array:
        """Return what answering with each entry adds to the accuracy.

        `draws` says how often each item is counted, for a bootstrap.
        """
        trial, items = self.trial, self.trial.entries.items
        reach = self._reach(_PRIOR_LABELS if prior_labels is None else prior_labels) * draws
        errors = trial.targets - trial.predicted
        return (trial.weights * draws)[items] * trial.targets + reach[items] * errors

    def expected(self, answers: Array) -> float:
        """Return the answers' accuracy on the trial itself."""
        return float(np.clip(np.append(self._worth, 0)[answers].sum(), 0, self._answered(answers)))

    def __call__(self, answers: Array, optimism: float = 0.0) -> Estimate:
        """Return the answers' accuracy on new items, with its range. `optimism` is how much better
        they look for having been fitted to these items.

        It widens the range: on these very items none of it is lost, and on new ones twice may be.
        """
        on_trial, labels = self.expected(answers), int(self.trial.checked.sum())
        optimism = min(optimism, on_trial)
        expected = on_trial - optimism
        below, above = (math.hypot(doubt, optimism) for doubt in self._doubt(answers))
        low, high = accuracy_range(expected, self._effective_count, below, above)
        most = float((answers >= 0).any())
        figures = {
            "expected": expected,
            "low": low,
            "high": min(high, most),
            "all_sources": self.expected(self._all_sources_answers),
            "label_share": max(1 - float(self._unchecked.sum()), 0.0),
            "optimism": optimism,
        }
        return Estimate(
            **{name: round(figure, DIGITS) for name, figure in figures.items()},
            basis="labels" if labels else "model",
            items=len(self.trial),
            labels=labels,
        )

    def ceiling(self) -> float:
        """Return the accuracy of the best possible answers, which no selection can exceed."""
        return min(float(np.maximum(self.trial.evidence.item_maxima(self._worth), 0).sum()), 1.0)

    def clearly_better(self, answers: Array, others: Array, margin: float) -> bool:
        """Return whether `answers` beat `others` by the margin, and by more than sampling error."""
        worth = np.append(self._worth, 0)
        leads = worth[answers] - worth[others]
        error = math.sqrt(((leads - self.trial.weights * leads.sum()) ** 2).sum())
        return bool(leads.sum() >= max(margin, _Z_BETTER * error))

    def _answered(self, answers: Array) -> float:
        return min(float(self.trial.weights[answers >= 0].sum()), 1.0)

    @cached_property
    def _worth(self) -> Array:
        return self.worth()

    @cached_property
    def _all_sources_answers(self) -> Array:
        return self.trial.entries.most_probable(self.trial.predicted)

    @cached_property
    def _groups(self) -> Array:
        trial, evidence = self.trial, self.trial.evidence
        claims = evidence.item_sums(evidence.counts)
        agreement = evidence.item_maxima(evidence.counts) / (claims + _UNSEEN_RIVAL)
        sureness = np.searchsorted(_SURENESS_BANDS, trial.predicted[self._all_sources_answers])
        return strata([agreement, sureness], trial.weights, trial.checked)

    def _in_group(self, per_item: Array) -> Array:
        return np.bincount(self._groups, per_item)[self._groups]

    def _trust(self, prior_labels: float) -> Array:
        """Return, for each item, the share of its group's mean error that is corrected."""
        trial = self.trial
        checked = trial.weights * trial.checked
        labels = self._in_group(checked) ** 2 / np.maximum(self._in_group(checked**2), 1e-300)
        return labels / (labels + prior_labels * self._in_group(trial.weights))

    def _reach(self, prior_labels: float) -> Array:
        """Return the weight of the unlabelled items that each checked item's error corrects."""
        trial = self.trial
        checked = trial.weights * trial.checked
        unlabelled = self._in_group(trial.weights * ~trial.evidence.labelled)
        shares = checked / np.maximum(self._in_group(checked), 1e-300)
        return shares * unlabelled * self._trust(prior_labels)

    @cached_property
    def _unchecked(self) -> Array:
        """Return, for each item, the part of its weight that no label corrects."""
        trial = self.trial
        return trial.weights * ~trial.evidence.labelled * (1 - self._trust(_PRIOR_LABELS))

    def _doubt(self, answers: Array) -> tuple[float, float]:
        """Return how far the probabilities may be off, down and up, where no labels correct them.

        An answer may be right only as often as its share of the claims for it and for its strongest
        rival. Or it may be right that often and, if it is all sources' answer, always.
        """
        trial, evidence, unchecked = self.trial, self.trial.evidence, self._unchecked
        others = evidence.counts.copy()
        others[answers[answers >= 0]] = 0
        own = np.append(evidence.counts, 0)[answers]
        shares = own / (own + evidence.item_maxima(others) + _UNSEEN_RIVAL)
        predicted = np.append(trial.predicted, 0)[answers]
        at_best = np.where(answers == self._all_sources_answers, 1, np.maximum(shares, predicted))
        below, above = np.maximum(predicted - shares, 0), at_best - predicted
        return float((unchecked * below).sum()), float((unchecked * above).sum())

    @cached_property
    def _effective_count(self) -> float:
        """Return the number of items whose plain mean would vary as much as this estimate does from
        the accuracy on as many new items."""
        trial = self.trial
        stands_for = trial.weights + self._reach(_PRIOR_LABELS)
        return float(1 / ((stands_for**2).sum() + (trial.weights**2).sum()))

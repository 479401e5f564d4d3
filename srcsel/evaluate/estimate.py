"""How accurate some answers to the trial's items are, and how sure that is.

The all-sources probabilities judge every item. Labels show how far that judge is off, and the mean
error on labelled items corrects it: the difference estimator, as in prediction-powered inference
(Angelopoulos et al., 2023). Labels need not be a random sample, so items are grouped by how sure
the judge is of them, and a group's labels correct that group alone.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srcsel.core.block import Array
from srcsel.evaluate.trial import Trial

_GROUPS = 4
_JUDGE_LABELS = 20.0
"""In an estimate, the judge counts as much as this many labels."""
_Z = 1.645
DIGITS = 9
"""Fewer than a sum of floats gets right, so that nine items of ten reach 0.9."""


@dataclass(frozen=True)
class Estimate:
    expected: float
    low: float
    high: float
    all_sources: float
    basis: str
    """`labels` or `model`."""
    items: int
    labels: int


@dataclass(frozen=True)
class Estimator:
    """Answers are each item's entry, or -1 for none."""

    trial: Trial

    def worth(self, judge_labels: float | None = None, draws: Array | float = 1.0) -> Array:
        """For each entry, what answering with it adds to the accuracy.

        `draws` says how often each item is counted, for a bootstrap.
        """
        trial, items = self.trial, self.trial.entries.items
        reach = self._reach(_JUDGE_LABELS if judge_labels is None else judge_labels) * draws
        errors = trial.targets - trial.predicted
        return (trial.weights * draws)[items] * trial.targets + reach[items] * errors

    def expected(self, answers: Array) -> float:
        return float(np.clip(np.append(self._worth, 0)[answers].sum(), 0, self._answered(answers)))

    def __call__(self, answers: Array, optimism: float = 0.0) -> Estimate:
        """`optimism` is how much better the answers look for having been fitted to these items."""
        trial = self.trial
        expected = max(self.expected(answers) - optimism, 0.0)
        below, above = self._doubt(answers)
        count = self._effective_count(answers, expected)
        low, high = wilson(expected, count, _Z)
        labels = int(trial.checked.sum())
        figures = (
            expected,
            max(expected - math.hypot(expected - low, below), 0.0),
            min(expected + math.hypot(high - expected, above), 1.0),
            self.expected(self._judged),
        )
        expected, low, high, all_sources = (round(figure, DIGITS) for figure in figures)
        basis = "labels" if labels else "model"
        return Estimate(expected, low, high, all_sources, basis, len(trial), labels)

    def ceiling(self) -> float:
        """What no answers at all could beat."""
        return min(float(np.maximum(self.trial.evidence.item_maxima(self._worth), 0).sum()), 1.0)

    def clearly_better(self, answers: Array, others: Array, margin: float) -> bool:
        """Whether they beat the others by the margin, and by more than the luck of the sample."""
        worth = np.append(self._worth, 0)
        leads = worth[answers] - worth[others]
        error = math.sqrt(((leads - self.trial.weights * leads.sum()) ** 2).sum())
        return bool(leads.sum() >= max(margin, _Z * error))

    def _answered(self, answers: Array) -> float:
        return min(float(self.trial.weights[answers >= 0].sum()), 1.0)

    @cached_property
    def _worth(self) -> Array:
        return self.worth()

    @cached_property
    def _judged(self) -> Array:
        return self.trial.entries.most_probable(self.trial.predicted)

    @cached_property
    def _groups(self) -> Array:
        sureness = self.trial.predicted[self._judged]
        return np.searchsorted(np.quantile(sureness, np.arange(1, _GROUPS) / _GROUPS), sureness)

    def _in_group(self, per_item: Array) -> Array:
        return np.bincount(self._groups, per_item)[self._groups]

    def _trust(self, judge_labels: float) -> Array:
        """For each item, the share of its group's mean error that is corrected."""
        trial = self.trial
        checked = trial.weights * trial.checked
        labels = self._in_group(checked) ** 2 / np.maximum(self._in_group(checked**2), 1e-300)
        return labels / (labels + judge_labels * self._in_group(trial.weights))

    def _reach(self, judge_labels: float) -> Array:
        """For each checked item, the weight of the unlabelled items that its error corrects."""
        trial = self.trial
        checked = trial.weights * trial.checked
        unlabelled = self._in_group(trial.weights * ~trial.evidence.labelled)
        shares = checked / np.maximum(self._in_group(checked), 1e-300)
        return shares * unlabelled * self._trust(judge_labels)

    def _doubt(self, answers: Array) -> tuple[float, float]:
        """How far the judge may be off, down and up, where no labels correct it.

        At worst an answer is as often right as a random source agrees with it, and at best the
        all-sources answer is always right.
        """
        trial, evidence = self.trial, self.trial.evidence
        unchecked = trial.weights * ~evidence.labelled * (1 - self._trust(_JUDGE_LABELS))
        claims = evidence.item_sums(evidence.counts)[evidence.items]
        shares = np.append(evidence.counts / (claims + _SILENT), 0)[answers]
        believed = np.append(trial.predicted, 0)[answers]
        below = (unchecked * np.maximum(believed - shares, 0)).sum()
        above = (unchecked * ((answers == self._judged) - believed)).sum()
        return float(below), float(max(above, 0))

    def _effective_count(self, answers: Array, expected: float) -> float:
        """The number of items whose plain mean would vary as much as this estimate does from the
        accuracy on as many new items."""
        trial = self.trial
        stands_for = trial.weights + self._reach(_JUDGE_LABELS)
        return float(1 / ((stands_for**2).sum() + (trial.weights**2).sum()))


_SILENT = 0.3


def wilson(share: float, count: float, z: float) -> tuple[float, float]:
    """Wilson's score interval for a share of `count` trials."""
    middle, scale = share + z**2 / (2 * count), 1 + z**2 / count
    spread = z * math.sqrt(share * (1 - share) / count + z**2 / (4 * count**2))
    return max(0.0, min(share, (middle - spread) / scale)), min(
        1.0, max(share, (middle + spread) / scale)
    )

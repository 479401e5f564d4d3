"""How accurate some answers to the trial's items are, and how sure that is.

The all-sources probabilities score every item. Labels show how far they are off, and the mean
error on labelled items corrects them: prediction-powered inference (Angelopoulos et al., 2023).

    accuracy = Σ over items of  weight · (its label, or else its all-sources probability)
             + Σ over labelled items of  reach · (label - probability)

reach.py has what each label stands for. Where the probabilities predict the labels poorly, they
are scaled down, toward the labels' plain mean (PPI++: Angelopoulos, Duchi and Zrnic, 2023).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srcsel.core.block import Array
from srcsel.estimate.ranges import Z, score_distance, unlabelled_doubt
from srcsel.estimate.reach import Reach
from srcsel.estimate.trial import Trial

_ENOUGH_LABEL_SHARE = 0.5
"""Once this much of an estimate rests on labels, a blind spot is no longer worth a warning."""
_RELIANCE_PRIOR = 0.3
"""Holds the probabilities' scale at 1, as one label in doubt would. 0.1 to 1 do alike."""
_DISPUTED_DOUBT = 0.6
"""How far the model's lead for one answer over another may be off (docs/validation.md)."""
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
    blind_spot: str | None = None
    """What the claims can't tell, as a key of `BLIND_SPOTS`."""


@dataclass(frozen=True)
class Difference:
    """By how much some answers are more accurate than others, with its 95% range."""

    difference: float
    low: float
    high: float
    disputed: float
    """The share of the items that the two answer differently."""


@dataclass(frozen=True)
class Estimator:
    """Estimates the accuracy of answers to the trial's items: for each, an entry or -1 for none."""

    trial: Trial

    def worth(self, prior_labels: float | None = None, draws: Array | float = 1.0) -> Array:
        """Return what answering with each entry adds to the accuracy.

        `draws` says how often each item is counted, for a bootstrap.
        """
        trial, items = self.trial, self.trial.entries.items
        reach = self.reach.weights if prior_labels is None else self.reach.against(prior_labels)
        errors = trial.targets - trial.predicted
        return (trial.weights * draws)[items] * trial.targets + (reach * draws)[items] * errors

    def expected(self, answers: Array) -> float:
        """Return the answers' accuracy on the trial itself."""
        reach, sure = self.reach, _of(self.trial.predicted, answers)
        # What the probabilities add to the labels' own mean.
        beyond_labels = ((reach.unlabelled - reach.unchecked - reach.weights) * sure).sum()
        found = _of(self._worth, answers).sum() - (1 - self._reliance(answers)) * beyond_labels
        return float(np.clip(found, 0, min(self.trial.weights[answers >= 0].sum(), 1.0)))

    def __call__(self, answers: Array, optimism: float = 0.0) -> Estimate:
        """Return the answers' accuracy on new items, with its range. `optimism` is how much better
        they look for having been fitted to these items.

        It also widens the range: the real loss may be anywhere from nothing to twice as much.
        """
        trial, reach, on_trial = self.trial, self.reach, self.expected(answers)
        optimism, labels = min(optimism, on_trial), int(trial.checked.sum())
        expected = on_trial - optimism
        sides = zip(self._noise(answers, expected), self._doubt(answers), strict=True)
        below, above = (math.hypot(noise, doubt, optimism) for noise, doubt in sides)
        if reach.is_one_sample:
            # A range that left out the labels' own score would rest on the model alone.
            own = reach.mean(_of(trial.targets, answers))
            below, above = max(below, expected - own), max(above, own - expected)
        label_share, blind = max(1 - float(reach.unchecked.sum()), 0.0), trial.blind_spot
        figures = {
            "expected": expected,
            "low": max(expected - below, 0.0),
            "high": min(expected + above, float((answers >= 0).any())),
            "all_sources": self.expected(trial.entries.most_probable(trial.predicted)),
            "label_share": label_share,
            "optimism": optimism,
        }
        return Estimate(
            **{name: round(figure, DIGITS) for name, figure in figures.items()},
            basis="labels" if labels else "model",
            items=len(trial),
            labels=labels,
            blind_spot=blind.reason if blind and label_share < _ENOUGH_LABEL_SHARE else None,
        )

    def difference(self, answers: Array, others: Array, optimism: float = 0.0) -> Difference:
        """Return how much more accurate `answers` are than `others`, paired on the same items."""
        trial, reach, differ = self.trial, self.reach, answers != others
        found = self.expected(answers) - self.expected(others)
        errors, disputed = trial.targets - trial.predicted, float(trial.weights[differ].sum())
        variance = reach.variance(_of(errors, answers) - _of(errors, others))
        variance += max(disputed - found**2, 0) / trial.effective_items
        # As if one more label went each way, or too few of the disputed items would seem enough.
        variance += 2 * min(reach.usual, disputed / Z) ** 2
        # Where only one of the two answers, only one figure can be off.
        doubts = np.where((answers >= 0) & (others >= 0), _DISPUTED_DOUBT, _DISPUTED_DOUBT / 2)
        unchecked = reach.unchecked * differ
        doubt, blind = float((unchecked * doubts * ~self._blind).sum()), unchecked * self._blind
        # In a blind spot the model's lead means nothing: either side may win every item.
        guessed = (blind * (_of(trial.predicted, answers) - _of(trial.predicted, others))).sum()
        half = math.hypot(Z * math.sqrt(variance), doubt, optimism) + float(blind.sum())
        found -= optimism + float(guessed)
        figures = found, max(found - half, -1), min(found + half, 1), disputed
        return Difference(*(round(each, DIGITS) for each in figures))

    def ceiling(self) -> float:
        """Return the accuracy of the best possible answers, which no selection can exceed."""
        return min(float(np.maximum(self.trial.evidence.item_maxima(self._worth), 0).sum()), 1.0)

    def clearly_better(self, answers: Array, others: Array, margin: float) -> bool:
        """Return whether `answers` beat `others` by the margin, and by more than sampling error."""
        leads = _of(self._worth, answers) - _of(self._worth, others)
        error = math.sqrt(((leads - self.trial.weights * leads.sum()) ** 2).sum())
        return bool(leads.sum() >= max(margin, _Z_BETTER * error))

    @cached_property
    def reach(self) -> Reach:
        return Reach(self.trial)

    @cached_property
    def _worth(self) -> Array:
        return self.worth()

    @cached_property
    def _blind(self) -> Array:
        blind = self.trial.blind_spot
        return np.zeros(len(self.trial), bool) if blind is None else blind.items

    def _reliance(self, answers: Array) -> float:
        """Return the scale of the probabilities, from 0 to 1, at which the estimate varies least.

        It is the slope of the labels on the probabilities.
        """
        if not (reach := self.reach).is_one_sample:
            return 1.0
        figures = _of(self.trial.predicted, answers), _of(self.trial.targets, answers)
        sure, right = (each - reach.mean(each) for each in figures)
        prior = _RELIANCE_PRIOR * reach.squares.sum() / np.count_nonzero(reach.weights)
        covariance, variance = ((reach.squares * sure * by).sum() + prior for by in (right, sure))
        return float(np.clip(covariance / variance, 0, 1))

    def _doubt(self, answers: Array) -> tuple[float, float]:
        """Return how far the model may be off, down and up, where no label corrects it."""
        unchecked, sure = self.reach.unchecked * (answers >= 0), _of(self.trial.predicted, answers)
        blind, seen = unchecked * self._blind, unchecked * ~self._blind
        near, total = self.trial.evidence.near[self.trial.evidence.starts], max(seen.sum(), 1e-300)
        below, above = unlabelled_doubt((seen * sure).sum() / total, (seen * near).sum() / total)
        lost = (blind * sure).sum()
        return float(seen.sum() * below + lost), float(seen.sum() * above + blind.sum() - lost)

    def _noise(self, answers: Array, expected: float) -> list[float]:
        """Return how far chance may have put the true accuracy below and above `expected`.

        Labels may have missed the few items on which a sure answer is wrong. So the variance at the
        low end is that with such errors added; at the high end, with doubtful answers turned right.
        """
        trial, reach, of_trial = self.trial, self.reach, 1 / self.trial.effective_items
        sure = _of(trial.predicted, answers)
        variance = reach.variance(_of(trial.targets, answers) - self._reliance(answers) * sure)
        variance += of_trial * expected * (1 - expected)

        def slope(turning: Array) -> float:
            """Return what the variance gains as answers turn wrong, each as likely as `turning`."""
            gain = (reach.squares * turning * (2 * sure - 1)).sum()
            return float(gain / max(reach.mean(turning), 1e-300) + of_trial * (2 * expected - 1))

        count, slopes = 1 / (reach.squares.sum() + of_trial), (slope(sure), -slope(sure - sure**2))
        return [score_distance(variance, each, count) for each in slopes]


def _of(per_entry: Array, answers: Array) -> Array:
    """Return each answer's figure, and 0 where there is no answer."""
    return np.asarray(np.append(per_entry, 0)[answers])

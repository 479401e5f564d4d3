"""How much of the unlabelled items' weight each label stands for: its reach.

A label that `review` drew has a known chance, from which its reach follows (doubt.py). Other labels
may be no random sample, so each reaches only into its stratum (strata.py), and only by the share

    trust = labels / (labels + 20 · the stratum's weight)
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srcsel.core.block import Array
from srcsel.estimate.doubt import stands_for
from srcsel.estimate.strata import strata
from srcsel.estimate.trial import Trial

PRIOR_LABELS = 20.0
"""Against labels without chances, the probabilities count as this many (docs/validation.md)."""
_FEWEST_DRAWN = 10
"""Fewer labels with chances measure less well alone than the probabilities do."""
_LEAST_POOL = 0.6
"""A pool is estimated to within a tenth or so. Below this share of the trial it is a part."""
_SURENESS_BANDS = (0.5, 0.7, 0.9, 0.97)
"""The bands of probability by which items are stratified. They are wide, since a labelled item's
probabilities come from a model fitted without it, and so differ a little from those of an
unlabelled item with the same claims."""
_UNSEEN_RIVAL = 0.3
"""Claims for a value that nobody gives, so that one claim is less agreement than several."""


@dataclass(frozen=True)
class Reach:
    """The labels of a trial as a sample of its items. Arrays have a figure for each item."""

    trial: Trial

    @cached_property
    def weights(self) -> Array:
        """Return each label's reach, and 0 for an item without one."""
        return self.against(0.0 if self._is_drawn else PRIOR_LABELS)

    def against(self, prior_labels: float) -> Array:
        """Return the reaches if the all-sources probabilities count as so many labels."""
        own, totals = self._shares, self._in_stratum(self._shares)
        labels = totals**2 / np.maximum(self._in_stratum(own**2), 1e-300)
        prior = prior_labels * self._in_stratum(self.trial.weights)
        trust = labels / np.maximum(labels + prior, 1e-300)
        return own / np.maximum(totals, 1e-300) * self._in_stratum(self.unlabelled) * trust

    @cached_property
    def unlabelled(self) -> Array:
        return np.asarray(self.trial.weights * ~self.trial.evidence.labelled)

    @cached_property
    def unchecked(self) -> Array:
        """Return the part of each item's weight that no label reaches."""
        totals = np.maximum(self._in_stratum(self.unlabelled), 1e-300)
        return self.unlabelled * np.maximum(1 - self._in_stratum(self.weights) / totals, 0)

    @cached_property
    def is_one_sample(self) -> bool:
        """Return whether there are labels, and they can stand for all items without the model."""
        return bool(self.weights.any() and not self._strata.any())

    @cached_property
    def squares(self) -> Array:
        """Return how much each label's squared error adds to the variance of an estimate.

        A label counts r + w, its reach and its own weight. Of (r + w)², the w² is the trial's own.
        """
        return np.asarray(self.weights * (self.weights + 2 * self.trial.weights))

    @property
    def usual(self) -> float:
        """Return the reach of the label that stands for a random item."""
        return self.mean(self.weights)

    def mean(self, per_item: Array) -> float:
        """Return the mean over the labelled items, by their reach."""
        return float((self.weights * per_item).sum() / max(self.weights.sum(), 1e-300))

    def variance(self, errors: Array) -> float:
        """Return the variance that comes from labelling only some items, given each one's error."""
        count, squares = np.count_nonzero(self.weights), (errors - self.mean(errors)) ** 2
        return float((self.squares * squares).sum() * count / max(count - 1, 1))

    @property
    def warnings(self) -> list[str]:
        """Return a warning if the labels were drawn from only a part of the trial's items."""
        if not self._is_drawn:
            return []
        among = np.mean(1 / self.trial.chances[self._drawn])
        return [
            f"The labels' chances show that they were drawn among about {among:,.0f} items, fewer "
            "than are queried. The estimate holds only if the rest are like those. Give `review` "
            "and `select` the same `items`."
        ] * bool(among < _LEAST_POOL * self.trial.effective_items)

    @cached_property
    def _drawn(self) -> Array:
        return np.asarray(self.trial.checked & (self.trial.chances > 0))

    @property
    def _is_drawn(self) -> bool:
        """Return whether the labels that `review` drew measure alone. Others then only teach."""
        return bool(self._drawn.sum() >= max(_FEWEST_DRAWN, self.trial.checked.sum() / 2))

    @cached_property
    def _shares(self) -> Array:
        """Return each label's share of its stratum, up to a factor."""
        trial = self.trial
        if not self._is_drawn:
            return np.asarray(trial.weights * trial.checked)
        found = np.zeros(len(trial))
        found[self._drawn] = trial.weights[self._drawn] * stands_for(trial.chances[self._drawn])
        return np.asarray(found / found.sum())

    @cached_property
    def _strata(self) -> Array:
        trial, evidence = self.trial, self.trial.evidence
        if self._is_drawn:
            return np.zeros(len(trial), np.intp)
        claims = evidence.item_sums(evidence.counts)
        agreement = evidence.item_maxima(evidence.counts) / (claims + _UNSEEN_RIVAL)
        sureness = np.searchsorted(_SURENESS_BANDS, evidence.item_maxima(trial.predicted))
        return strata([agreement, sureness], trial.weights, trial.checked)

    def _in_stratum(self, per_item: Array) -> Array:
        return np.bincount(self._strata, per_item)[self._strata]

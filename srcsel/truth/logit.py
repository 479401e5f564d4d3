"""Fit a model to known or believed answers: a conditional logit (McFadden, 1974).

Where near enough is right, it is a plain logit for each value.

The loss is the cross-entropy between the targets and the model's probabilities, plus
pull / 2 · (figure - the prior model's figure)² for each figure that is fitted.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from srcsel.core.block import Array
from srcsel.core.minimize import minimize
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import Model, rounded
from srcsel.truth.scoring import FAR_LOGIT, Scorer, near_probabilities, softmax

PULL = 2.0
"""A prior of standard deviation 0.7 on each weight."""
_TOLERANCE = 1e-6
"""In loss for each item: far below what changes an answer."""


def fit_logit(
    evidence: Evidence,
    targets: Array,
    prior: Model,
    item_weights: Array | None = None,
    pull: float = PULL,
    pull_on_priors: float | None = None,
) -> Model:
    """The model near `prior` that best predicts `targets` from the claims.

    `targets` has each entry's probability, or NaN throughout an item that is to be left out. What
    an item's claimed entries lack of 1 is the probability that nobody claims its true value. An
    item of weight 1 counts as one label. The claims of the items used come to the driver.
    `pull_on_priors` is for the class priors and the unclaimed score, if it is not `pull`.
    """
    weights = np.ones(len(evidence.starts)) if item_weights is None else item_weights
    used = ~np.isnan(targets[evidence.starts]) & (weights > 0)
    used &= evidence.item_sums(evidence.counts) > 0
    if not used.any():
        return prior
    kept = used[evidence.items] & (evidence.counts > 0)
    problem = _Problem(evidence.of_entries(kept), targets[kept], prior, weights[used])
    curvatures = problem.curvatures()
    pulls = np.full(len(curvatures), pull, np.float64)
    pulls[-len(problem.priors) :] = pull if pull_on_priors is None else pull_on_priors
    scales = 1 / (curvatures + pulls)

    def loss(shifts: Array) -> tuple[float, Array]:
        value, gradient = problem.cross_entropy(shifts)
        return value + float((pulls * shifts**2).sum()) / 2, gradient + pulls * shifts

    tolerance = _TOLERANCE * float(weights[used].sum())
    return problem.model(minimize(loss, np.zeros(len(scales)), scales, tolerance))


class _Problem:
    """The figures are shifts from the prior: by source, by source and class, of the class priors,
    and of the unclaimed score."""

    def __init__(self, evidence: Evidence, targets: Array, prior: Model, weights: Array) -> None:
        self.evidence, self.prior = evidence, prior
        self.scorer = scorer = Scorer(prior, evidence)
        self.block = block = evidence.whole()
        self.entries = block.entries.astype(np.intp)
        self.width = prior.weights.shape[1]
        self.cells = block.per_claim(np.arange(len(block))) * self.width
        self.cells += scorer.columns[self.entries]
        self.voices = prior.voices[block.ids, None]
        self.scores, voices = scorer.sums()
        self.claimed = voices > 0
        self.heat = scorer.temperatures(voices)[evidence.items]
        by_class, others = scorer.unclaimed(self.claimed, self.heat[evidence.starts])
        self.unclaimed = np.array([*by_class, others], np.float64)
        self.priors = np.array([*prior.class_priors, prior.unclaimed_score])
        self.weights = weights * ~evidence.near[evidence.starts]
        self.entry_weights = self.weights[evidence.items]
        self.targets = targets * self.claimed * self.entry_weights
        self.missing = np.maximum(self.weights - evidence.item_sums(self.targets), 0)
        # The values of one item are mostly right or wrong together, so n count as √n.
        by_item = weights / np.sqrt(np.bincount(evidence.items))
        self.near_weights, self.near_targets = by_item[evidence.items] * evidence.near, targets

    def _split(self, shifts: Array) -> tuple[Array, Array]:
        table = shifts[: -len(self.priors)].reshape(-1, self.width).copy()
        table[:, 1:] += table[:, :1]
        return table * self.voices, self.priors + shifts[-len(self.priors) :]

    def _by_figure(self, per_entry: Array, power: int = 1) -> Array:
        table = np.bincount(self.cells, per_entry[self.entries], len(self.block) * self.width)
        table = table.reshape(-1, self.width) * self.voices**power
        table[:, 0] = table.sum(axis=1)
        return table.ravel()

    def cross_entropy(self, shifts: Array) -> tuple[float, Array]:
        evidence, scorer = self.evidence, self.scorer
        table, priors = self._split(shifts)
        scores = self.scores + np.bincount(self.entries, table.ravel()[self.cells], len(self.heat))
        logits = scorer.supported(scores) / self.heat + np.append(priors[:-1], 0)[scorer.classes]
        parts = self.unclaimed * np.exp(np.clip(priors, -50, 50))[:, None]
        rest = np.log(parts.sum(axis=0))
        probabilities, totals = softmax(evidence, np.where(self.claimed, logits, -np.inf), rest)
        value = (self.weights * totals - self.missing * rest).sum() - (self.targets * logits).sum()

        errors = probabilities * self.entry_weights - self.targets
        rest_errors = self.weights * np.exp(rest - totals) - self.missing
        by_prior = (parts * (rest_errors * np.exp(-rest))).sum(axis=1)
        by_prior[:-1] += np.bincount(scorer.classes + 1, errors, len(priors))[1:]
        if evidence.near.any():
            odds = logits - FAR_LOGIT - priors[-1]
            value += (self.near_weights * (np.logaddexp(0, odds) - self.near_targets * odds)).sum()
            misses = self.near_weights * (
                near_probabilities(logits, priors[-1]) - self.near_targets
            )
            errors, by_prior[-1] = errors + misses, by_prior[-1] - misses.sum()
        errors /= self.heat
        if (support := evidence.support) is not None:
            lent = support.shares * errors[support.takers] * (scores[support.givers] > 0)
            errors = errors + np.bincount(support.givers, lent, len(errors))
        return float(value), np.append(self._by_figure(errors), by_prior)

    def curvatures(self) -> Array:
        """Rough second derivatives, as if p(1 - p) were 0.1 everywhere."""
        by_source = self._by_figure(
            (self.entry_weights + self.near_weights) / self.heat**2, power=2
        )
        return 0.1 * np.append(
            by_source, np.full(len(self.priors), self.weights.sum() + self.near_weights.sum())
        )

    def model(self, shifts: Array) -> Model:
        table, priors = self._split(shifts)
        weights = self.prior.weights.copy()
        weights[self.block.ids] += table
        return replace(
            self.prior,
            weights=rounded(weights),
            class_priors=tuple(priors[:-1].tolist()),
            unclaimed_score=float(priors[-1]),
        )

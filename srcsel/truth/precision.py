"""Precision weights, after Bayesian weighted averaging (Li, Rubinstein and Cohn, 2019).

A claim is a vector of ones and zeros, and an item's consensus is the weighted mean of its claims.

    distance = (Σ over a source's claims of |claim - consensus|² + a·ε) / (claims + a)
    weight   = (ε / (distance + f·ε))^p

where ε is the mean squared distance under a vote. Unlike Accu's, these weights are never negative
and don't depend on how many values there are. Unlike in the paper, a claim has only half its say in
the consensus that judges it, and a lone claim is not judged at all. Nor is a source that gives one
class or nothing: those of one class can't disagree, so the largest such camp would win everything.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.domain import gives_one_class
from srcsel.truth.rating import Rating
from srcsel.truth.scoring import by_column
from srcsel.truth.shrinkage import FIELD_CLAIMS

_PRIOR_CLAIMS = 15
"""a, as in the paper."""
_FLOOR, _POWER = 0.1, 1.25
"""f and p: how far the best few sources may outweigh the rest (docs/validation.md)."""
_NEAR_POWER = 2.0
"""p where near enough is right. The distance is then 1 less the closeness to the others."""
_MOST_ITERATIONS, _TOLERANCE = 20, 1e-3
"""A stated limit, and the change in any share at which they have settled."""


@dataclass(frozen=True)
class Precision:
    """Rates sources by their distance from a consensus."""

    judged: Array
    """For each entry, whether its item has more than one claim."""
    distances: Array
    """For each entry, as a multiple of the usual distance in its field."""
    classes: Array
    columns: Array
    fields: int
    power: float

    def weights(self, block: Block) -> Array:
        own = (block.totals(self.distances) + _PRIOR_CLAIMS) / (
            block.totals(self.judged) + _PRIOR_CLAIMS
        )
        own = np.where(gives_one_class(block, self.classes), 1, own)[None]
        if self.fields:
            sums, claims = (
                by_column(block, self.columns, 1 + self.fields, each)
                for each in (self.distances, self.judged)
            )
            own = (sums + FIELD_CLAIMS * own) / (claims + FIELD_CLAIMS)
        return np.asarray((own.T + _FLOOR) ** -self.power)


def weighted_average(rating: Rating) -> tuple[Precision, Array, int]:
    """Return the settled weights, each entry's sum of them, and how many iterations that took."""
    evidence = rating.evidence
    counts, items = evidence.counts, evidence.items
    judged = evidence.item_sums(counts)[items] > 1
    sums, usual, iterations = rating.votes, None, 0
    scorer, is_near = rating.scorer, evidence.near.all()
    layout = scorer.classes, scorer.columns, 0, _NEAR_POWER if is_near else _POWER
    while True:
        # Claims of one entry are taken to weigh alike, so that no source's weight is needed here.
        own = sums / np.maximum(counts, 1) / 2
        total = np.maximum(evidence.item_sums(sums)[items] - own, 1e-9)
        squares = evidence.item_sums(sums**2)[items] - sums**2 + (sums - own) ** 2
        distances = judged * (1 - 2 * (sums - own) / total + squares / total**2)
        if is_near:
            distances = judged * np.maximum(1 - (scorer.supported(sums) - own) / total, 0)
        usual = _usual(evidence.attributes, distances, counts * judged) if usual is None else usual
        rater, before = Precision(judged, distances / usual, *layout), sums
        sums, iterations = rating.plain_sums(rater), iterations + 1
        change = np.abs(evidence.shares_of(sums) - evidence.shares_of(before)).max()
        if change < _TOLERANCE or iterations == _MOST_ITERATIONS:
            # One step by field. A loop would let each field's own majority confirm itself.
            rater = replace(rater, fields=rating.blank.fields)
            return rater, rating.plain_sums(rater) if rater.fields else sums, iterations


def _usual(fields: Array, distances: Array, claims: Array) -> Array:
    """Return for each entry the mean distance in its field, drawn to that in all."""
    overall = (distances * claims).sum() / max(claims.sum(), 1) + 1e-6
    sums, counts = np.bincount(fields, distances * claims), np.bincount(fields, claims)
    return np.asarray(((sums + FIELD_CLAIMS * overall) / (counts + FIELD_CLAIMS))[fields])

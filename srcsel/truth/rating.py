"""Rounds in which each block works out its own sources' weights.

A rater holds figures about entries only, so no array over millions of sources travels in a round.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import Model, rounded
from srcsel.truth.scoring import Scorer, entry_sums
from srcsel.truth.shrinkage import prior_claims

LEAST_WEIGHT = 0.01
"""A source that seems to mislead is ignored, not inverted: the consensus may be what is wrong."""


class Rater(Protocol):
    def weights(self, block: Block) -> Array:
        """Return a row for each source: its votes' weight, and then its weight for each class."""


class Rating:
    """Applies raters to some evidence. `blank` is the model of its values, without sources.

    `voices` has each source's, or is None if all are 1. `priors` default to `prior_claims`.
    """

    def __init__(
        self,
        evidence: Evidence,
        blank: Model,
        voices: Array | None,
        priors: tuple[float, float] | None = None,
    ) -> None:
        self.evidence, self.blank, self.voices = evidence, blank, voices
        self.scorer = Scorer(blank, evidence)
        self.bonus = float(np.average(self.scorer.bonuses, weights=evidence.counts + 1e-9))
        """The mean over the claims of ln n, which a model adds to each weight."""
        self._last: tuple[Rater, Array] | None = None
        self.priors = priors or prior_claims(evidence, self.scorer.classes)

    def sums(self, rater: Rater) -> Array:
        """Return two rows: for each entry its score and its voices."""
        if self._last is None or self._last[0] is not rater:
            scores, voices = self._sums(self._voiced(rater)), self.votes
            self._last = rater, np.array([scores + voices * self.scorer.bonuses, voices])
        return self._last[1]

    def probabilities(self, sums: Array, class_priors: Array, **changes: Any) -> Array:
        """Return each entry's probability from its `sums`, under `blank` with these changes."""
        changes["class_priors"] = tuple(class_priors.tolist())
        self.scorer.model = replace(self.blank, **changes)
        return self.scorer.probabilities(*sums)

    def plain_sums(self, rater: Rater) -> Array:
        """Return each entry's sum of its sources' weights as the rater gives them, by voice."""
        return self._sums(_Voiced(rater, self.voices))

    @cached_property
    def votes(self) -> Array:
        """Each entry's sum of voices."""
        if self.voices is None:
            return self.evidence.counts.astype(np.float64)
        voiced = replace(self.blank, weights=self.voices[:, None], voices=self.voices, fields=0)
        return Scorer(voiced, self.evidence).sums()[1]

    def model(self, rater: Rater) -> Model:
        """Return the model that gave the last `probabilities`, with this rater's weights."""
        blank = self.scorer.model
        parts = self.evidence.blocks.collect(_with_ids, self._voiced(rater))
        weights = np.full((self.evidence.source_count, parts[0][1].shape[1]), blank.unseen_weight)
        for ids, part in parts:
            weights[ids] = part
        voices = np.broadcast_to(1.0, len(weights)) if self.voices is None else self.voices
        return replace(blank, weights=weights, voices=voices)

    def _sums(self, voiced: _Voiced) -> Array:
        sums: Array = self.evidence.blocks.fold(_sums, np.add, voiced, self.scorer.columns)
        return sums

    def _voiced(self, rater: Rater) -> _Voiced:
        return _Voiced(rater, self.voices, self.bonus, LEAST_WEIGHT - self.scorer.bonuses.min())


@dataclass(frozen=True)
class _Voiced:
    """A rater's weights as a model holds them: less ln n, no lower than `least`, and by voice."""

    rater: Rater
    voices: Array | None
    bonus: float = 0.0
    least: float = 0.0

    def weights(self, block: Block) -> Array:
        weights = np.maximum(self.rater.weights(block) - self.bonus, self.least)
        return rounded(weights if self.voices is None else weights * self.voices[block.ids, None])


def _sums(block: Block, voiced: _Voiced, columns: Array) -> Array:
    return entry_sums(block, voiced.weights(block), columns).astype(np.float64)


def _with_ids(block: Block, voiced: _Voiced) -> tuple[Array, Array]:
    return block.ids.astype(np.uint32), voiced.weights(block)

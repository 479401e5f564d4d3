"""What every solver is given and gives back.

Weights and costs are integers, so sums are exact and do not depend on order.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.rounds import Blocks
from srcsel.coverage.goal import UNLIMITED, Goal


class RankKey(NamedTuple):
    """A source's place in the ranking; the larger key is picked first."""

    ratio: float
    gain: int
    minus_id: int


LOWEST = RankKey(0.0, 0, 0)


def narrowed(weights: Array) -> Array:
    """Return a copy of the weights, in 32 bits if they fit. Only patterns' sums may not."""
    return weights.astype(np.int32 if weights.max(initial=0) < 2**31 else np.int64)


def ratios_of(gains: Array, costs: Array) -> Array:
    """Return gain ÷ cost. A free source with any gain ranks first."""
    return np.divide(gains, costs, out=np.where(gains > 0, np.inf, 0.0), where=costs > 0)


@dataclass(frozen=True)
class Problem:
    """Weighted coverage: a selection's value is the weight of the entries that it claims."""

    blocks: Blocks
    weights: Array
    goal: Goal
    driver_claims: int = UNLIMITED
    source_pruning: bool = True

    def contribution(self, sources: Block) -> int:
        return int(self.weights[sources.claim_counts(len(self.weights)) > 0].sum())

    def figures(self, sources: Block) -> tuple[int, int]:
        """Return these sources' contribution and cost."""
        return self.contribution(sources), int(sources.costs.sum())

    def after(self, sources: Block) -> Problem:
        """Return what remains to be solved once these sources are bought."""
        weights = self.weights.copy()
        weights[sources.entries] = 0
        return replace(self, weights=weights, goal=self.goal.after(*self.figures(sources)))

    def merit(self, sources: Block) -> tuple[int, int]:
        return self.goal.merit(*self.figures(sources))

    def objective(self, sources: Block) -> int:
        return abs(self.merit(sources)[0])

    def allows(self, sources: Block) -> bool:
        return self.goal.allows(*self.figures(sources))


@dataclass(frozen=True)
class Solution:
    """A solver's selection, with a bound on how good any can be."""

    sources: Block
    bound: int
    """The proved least cost, or under a budget the most contribution, of any selection."""
    warnings: list[str] = field(default_factory=list)

"""What every solver is given and gives back.

Weights and costs are integers, so sums are exact and do not depend on order.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from srcsel.rounds.base import Blocks
from srcsel.rounds.block import Array, Block

WEIGHT_UNITS = 10**9
"""The weight of a certain value of the heaviest item."""

UNLIMITED = 2**62


class Key(NamedTuple):
    """A source's place in the ranking; the larger key is picked first."""

    ratio: float
    gain: int
    minus_id: int


LOWEST = Key(0.0, 0, 0)


def ratios_of(gains: Array, costs: Array) -> Array:
    """Gain ÷ cost. A free source with any gain ranks first."""
    return np.divide(gains, costs, out=np.where(gains > 0, np.inf, 0.0), where=costs > 0)


@dataclass(frozen=True)
class Problem:
    """Reach `target` at the least cost or, with a `budget`, the most contribution within it."""

    blocks: Blocks
    weights: Array
    target: int = UNLIMITED
    budget: int = UNLIMITED
    driver_claims: int = UNLIMITED
    source_pruning: bool = True

    @property
    def has_budget(self) -> bool:
        return self.budget < UNLIMITED

    def contribution(self, sources: Block) -> int:
        return int(self.weights[sources.claim_counts(len(self.weights)) > 0].sum())

    def after(self, sources: Block) -> Problem:
        """What remains to be solved once these sources are bought."""
        weights = self.weights.copy()
        weights[sources.entries] = 0
        if self.has_budget:
            target, budget = UNLIMITED, self.budget - int(sources.costs.sum())
        else:
            target, budget = self.target - self.contribution(sources), UNLIMITED
        return Problem(
            self.blocks, weights, target, budget, self.driver_claims, self.source_pruning
        )

    def merit(self, sources: Block) -> tuple[int, int]:
        """Orders feasible selections; the larger is better."""
        contribution, cost = self.contribution(sources), int(sources.costs.sum())
        return (contribution, -cost) if self.has_budget else (-cost, contribution)

    def objective(self, sources: Block) -> int:
        return abs(self.merit(sources)[0])

    def allows(self, sources: Block) -> bool:
        if self.has_budget:
            return int(sources.costs.sum()) <= self.budget
        return self.contribution(sources) >= self.target


@dataclass(frozen=True)
class Solution:
    sources: Block
    bound: int
    """Proved: the least cost, or under a budget the most contribution, of any selection."""
    warnings: list[str] = field(default_factory=list)

"""A selection under any objective, in the order in which it is shown."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.coverage.greedy import in_greedy_order, losses
from srcsel.coverage.objective import Objective, SearchResult, Stage


@dataclass(frozen=True)
class Choice:
    """The selected sources. Each one's figures are in greedy order, included sources first."""

    sources: Block
    ids: Array
    gains: Array
    losses: Array
    greedy: Block
    found: SearchResult

    @property
    def bound(self) -> int:
        return self.found.bound


def choose(
    objective: Objective, weights: Array, included: Block, stage: Stage = nullcontext
) -> Choice:
    """Run the objective's search and return its choice. Gains and losses are in contribution."""
    found = objective(included, stage)
    sources = Block.join([included, found.added])
    ids, gains = in_greedy_order(weights, included, found.added)
    lost = losses(weights, sources)[np.searchsorted(sources.ids, ids)]
    return Choice(sources, ids, gains, lost, Block.join([included, found.greedy]), found)

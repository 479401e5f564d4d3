"""Which sources a search brings to the driver."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Block
from srcsel.coverage.pricing import Pricing, sizes_of
from srcsel.coverage.problem import Problem

_LEAST_ROOM = 100_000
"""The least room for a core, in claims. Less leaves the search little to choose from."""
_MOST_ROOM = 20_000_000
"""The most room for a core, in claims. It holds each by source and by entry: 160 MB."""
_LANES = 6
_MOST_CELLS = 4_000_000
"""A pricing returns a source for each entry and lane: up to 6 lanes, in 32 MB."""


def core_room(problem: Problem) -> int:
    """Return how many claims a search may hold, beside those of its best selection."""
    return min(max(problem.driver_claims, _LEAST_ROOM), _MOST_ROOM)


def lanes_for(problem: Problem) -> int:
    return max(1, min(_LANES, _MOST_CELLS // len(problem.weights)))


def best_sources(problem: Problem, pricing: Pricing) -> Block:
    """Return each entry's best sources, as many as there is room for."""
    ids, room = pricing.best_sources(), core_room(problem)
    if len(ids) * pricing.largest > room:
        parts = problem.blocks.collect(sizes_of, np.sort(ids))
        found, sizes = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        order = np.argsort(found)
        ids = ids[np.cumsum(sizes[order][np.searchsorted(found[order], ids)]) <= room]
    return problem.blocks.gather(ids)

"""The few sources worth searching, where there are too many to try."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.coverage.problem import ratios_of

MOST_SOURCES = 1_000
MOST_CLAIMS = 500_000
"""The limits of a shortlist, within which counting the vote takes a few milliseconds."""

_FEWEST_SOURCES = 64
"""A shortlist keeps this many whatever their claims, so tens of vendors are never cut."""


def _figures(block: Block, right: Array, given: Array) -> Array:
    """Return rows of id, cost, weight of right values, weight of all values, and claims."""
    return np.array([block.ids, block.costs, block.totals(right), block.totals(given), block.sizes])


def _best(figures: Array) -> Array:
    """Return the best sources, by turns for right values per cost, right values and accuracy."""
    ids, costs, right, given, _ = figures
    found = []
    for key in (ratios_of(right, costs), right, right / np.maximum(given, 1)):
        near = np.arange(len(ids))
        if len(ids) > MOST_SOURCES:
            near = np.flatnonzero(key >= np.partition(key, -MOST_SOURCES)[-MOST_SOURCES])
        found.append(near[np.lexsort((ids[near], -right[near], -key[near]))][:MOST_SOURCES])
    by_turns = np.array(found).T.ravel()
    return figures[:, by_turns[np.sort(np.unique(by_turns, return_index=True)[1])]]


def strongest(block: Block, right: Array, given: Array, budget: int) -> tuple[int, Array]:
    """Return how many of a block's sources are affordable and say anything, and the best ones."""
    figures = _figures(block, right, given)
    figures = figures[:, (block.costs <= budget) & (figures[3] > 0)]
    return figures.shape[1], _best(figures)


def merge_strongest(first: tuple[int, Array], second: tuple[int, Array]) -> tuple[int, Array]:
    return first[0] + second[0], _best(np.hstack([first[1], second[1]]))


def cut(figures: Array) -> Array:
    """Return the ids of as many of the strongest as a weighted vote has room for."""
    fitting = int(np.searchsorted(np.cumsum(figures[4]), MOST_CLAIMS, "right"))
    return figures[0, : min(MOST_SOURCES, max(fitting, _FEWEST_SOURCES))]

"""Groups of items within which the labelled ones can pass for a random sample.

Labels are often of the most contested items, whose errors say little about the rest. So the items
are split, again and again, where Kolmogorov and Smirnov's test finds that the labelled ones are
distributed unlike the others. Random labels mostly leave one group.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from srcsel.core.block import Array

_CRITICAL = 1.358
"""The critical value of Kolmogorov and Smirnov's √n · D at the 5% level."""


def strata(traits: Sequence[Array], weights: Array, labelled: Array) -> Array:
    """Return each item's stratum, as a number. Each trait is a figure for each item."""
    groups, pending = np.zeros(len(weights), np.intp), [np.arange(len(weights))]
    while pending:
        items = pending.pop()
        if not labelled[items].any():
            continue
        gaps = [_widest_gap(trait[items], weights[items], labelled[items]) for trait in traits]
        statistic, is_above = max(gaps, key=lambda gap: gap[0])
        if statistic > _CRITICAL:
            groups[items[is_above]] = groups.max() + 1
            pending += [items[is_above], items[~is_above]]
    return groups


def _widest_gap(trait: Array, weights: Array, labelled: Array) -> tuple[float, Array]:
    """Return √n · D, for the labels' effective number n, and which items lie above the gap."""
    ranks, own = np.unique(trait, return_inverse=True)[1], weights * labelled
    of_labelled, of_all = (
        np.bincount(ranks, each).cumsum() / each.sum() for each in (own, weights)
    )
    gaps = np.abs(of_labelled - of_all)
    return float(gaps.max() * own.sum() / np.sqrt((own**2).sum())), ranks > gaps.argmax()

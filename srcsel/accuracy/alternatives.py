"""A choice against what the buyer could do instead, paired on the same items."""

from __future__ import annotations

import math
from dataclasses import asdict

import numpy as np

from srcsel.accuracy.comparison import Comparison
from srcsel.accuracy.vote import SourceSet
from srcsel.core.summary import Summary
from srcsel.estimate.estimator import Difference, Estimate
from srcsel.estimate.ranges import Z

_NEGLIGIBLE = 0.01
"""A difference in accuracy that no buyer would check answers to settle."""
_FOR_POWER = 2.0
"""Twice the labels that would barely settle a difference settle it four times in five."""
_LEAST_LABELS = 10
"""Numbers of labels are rounded up to multiples of this, being rough."""


def best_single(comparison: Comparison) -> SourceSet:
    """Return the most accurate candidate on its own, the cheapest of equals; or no source."""
    gains, costs = comparison.vote.tally().gains(), comparison.candidates.costs
    return tuple(np.lexsort((costs, -gains))[:1].tolist())


def verdict_on(difference: Difference, estimate: Estimate) -> Summary:
    """Return the difference's figures, whether it is `settled`, and the `labels_needed` if not.

    It is settled if its range excludes zero, or holds only what is negligible. `labels_needed` is
    None if even labels for the whole trial would probably not do.
    """
    low, high, size = difference.low, difference.high, abs(difference.difference)
    figures = asdict(difference)
    if low > 0 or high < 0 or max(-low, high) <= _NEGLIGIBLE:
        return figures | {"settled": True, "labels_needed": 0}
    wanted = max(size, _NEGLIGIBLE)
    # A range shrinks with the root of the labels. Without any, it is that of McNemar's test.
    total = Z**2 * max(difference.disputed - size**2, 0) / wanted**2
    if estimate.labels >= _LEAST_LABELS:
        total = estimate.labels * ((high - low) / 2 / wanted) ** 2
    more = _LEAST_LABELS * max(math.ceil((_FOR_POWER * total - estimate.labels) / _LEAST_LABELS), 1)
    possible = estimate.labels + more <= estimate.items
    return figures | {"settled": False, "labels_needed": more if possible else None}

"""The 95% ranges that go with estimates. estimator.py works out what goes into them."""

from __future__ import annotations

import math

from srcsel.core.block import Array

Z = 1.96
"""The normal quantile of a 95% interval."""
_BELOW, _ABOVE = 0.2, 0.15
"""What it takes to hold the real accuracy on the public sets (docs/validation.md)."""
_IF_NEAR = 0.4
"""The same for measurements, whose sources share their bias. It holds for both sides."""


def wilson(share: float, count: float) -> tuple[float, float]:
    """Return Wilson's (1927) score interval for a share of `count` trials."""
    middle, scale = share + Z**2 / (2 * count), 1 + Z**2 / count
    spread = Z * math.sqrt(share * (1 - share) / count + Z**2 / (4 * count**2))
    low, high = (middle - spread) / scale, (middle + spread) / scale
    return max(0.0, min(share, low)), min(1.0, max(share, high))


def score_distance(variance: float, slope: float, count: float) -> float:
    """Return how far from an estimate a 95% score interval ends, on one side.

    That is the d with d² = z² · (variance + slope · d - d² / count), where the bracket is what the
    variance would be if the true figure were d away. For a plain share it gives Wilson's interval.
    """
    half, scale = Z**2 * slope / 2, 1 + Z**2 / count
    return (half + math.sqrt(half**2 + scale * Z**2 * variance)) / scale


def unlabelled_doubt(share: float, near: float) -> tuple[float, float]:
    """Return how far below and above `share` the truth may be, if only the model says so.

    `near` is the share of the items for which near enough is right.
    """
    below, above = (each + near * (_IF_NEAR - each) for each in (_BELOW, _ABOVE))
    return min(below, share), min(above, 1 - share)


def ratio_range(parts: Array, totals: Array) -> tuple[float, float]:
    """Return the range of the ratio p = Σ parts ÷ Σ totals, over items that are a random sample.

    It is Wilson's interval for the effective number of items, p(1 - p) ÷ the variance of p (Korn
    and Graubard, 1998).
    """
    totals = totals.astype(float)
    ratio = float(parts.sum() / totals.sum())
    count = float(totals.sum() ** 2 / (totals**2).sum())
    variance = float(((parts - ratio * totals) ** 2).sum() / totals.sum() ** 2)
    if len(totals) > 1 and variance > 1e-18:
        count = ratio * (1 - ratio) / (variance * len(totals) / (len(totals) - 1))
        # A few items that happen to agree are no proof of a small variance.
        count = min(count, len(totals) ** 2)
    return wilson(ratio, count)

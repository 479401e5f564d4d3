"""The 95% ranges that go with estimates. estimator.py works out what goes into them."""

from __future__ import annotations

import math

from srcsel.core.block import Array

_Z = 1.96
"""The normal quantile of a 95% interval."""


def wilson(share: float, count: float, z: float = _Z) -> tuple[float, float]:
    """Return Wilson's (1927) score interval for a share of `count` trials."""
    middle, scale = share + z**2 / (2 * count), 1 + z**2 / count
    spread = z * math.sqrt(share * (1 - share) / count + z**2 / (4 * count**2))
    low, high = (middle - spread) / scale, (middle + spread) / scale
    return max(0.0, min(share, low)), min(1.0, max(share, high))


def accuracy_range(
    expected: float, count: float, below: float, above: float
) -> tuple[float, float]:
    """Return the range of an accuracy that was measured as if on `count` items.

    It is Wilson's interval, widened in quadrature by how far the measure itself may be off.
    """
    low, high = wilson(expected, count)
    down, up = math.hypot(expected - low, below), math.hypot(high - expected, above)
    return max(expected - down, 0.0), min(expected + up, 1.0)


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

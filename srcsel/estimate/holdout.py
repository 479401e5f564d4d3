"""How much of the held-out items a choice covers. It influences no result."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array
from srcsel.core.shard import Shard, Shards
from srcsel.core.summary import Summary
from srcsel.estimate.provided import provided
from srcsel.estimate.ranges import ratio_range
from srcsel.estimate.weighing import Weighing

_CLEAR_SHORTFALL = 0.05
"""The least shortfall in coverage that is reported. Less would not change a purchase."""


def _held_out(bought: Shard, weighing: Weighing) -> Array:
    """Return, for each held-out item, its weight and how much of it is provided."""
    weights, starts = weighing.weigh(bought).held_out, bought.entries.starts
    sums = np.add.reduceat([weights, weights * provided(bought, weighing)], starts, axis=1)
    return sums[:, sums[0] > 0]


def held_out_sums(bought: Shards, weighing: Weighing) -> Array:
    return np.hstack(bought.collect(_held_out, weighing))


def holdout_scores(totals: Array, reached: Array, in_sample: float) -> Summary:
    """Return `summary["holdout"]`, from each held-out item's weight and the part provided."""
    low, high = ratio_range(reached, totals)
    return {
        "items": len(totals),
        "coverage": float(reached.sum() / totals.sum()),
        "interval": [low, high],
        "in_sample_coverage": in_sample,
        "falls_short": high < in_sample - _CLEAR_SHORTFALL,
    }

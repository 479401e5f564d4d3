"""Random draws that come out the same for any row order, partitioning or engine."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.names import hashes
from srcsel.core.text import Texts


def draws_of(names: Texts, salt: int) -> Array:
    """Return a number in (0, 1] for each name, from its hash. Each salt gives other numbers."""
    return (hashes(names, salt) + 1.0) / 2.0**64


def item_rates(items: Array, usual: float, small: Block, rates: Array) -> Array:
    """Return each item's chance of being drawn: `usual`, or more where a small source claims it.

    `items` has each entry's item, and `rates` the chance that each of the `small` sources needs.
    """
    found = np.full(items[-1] + 1, usual, np.float64)
    np.maximum.at(found, items[small.entries], small.per_claim(rates))
    return found


def by_priority(weights: Array, draws: Array, count: int) -> Array:
    """Keep `count` of the weights, and return what each then stands for: 0 if it is left out.

    Priority sampling (Duffield, Lund and Thorup, 2007) keeps those of the highest weight ÷ draw,
    and raises each to the highest priority left out. Heavy ones stay, and sums are unbiased.
    """
    if len(weights) <= count:
        return weights
    priorities = weights / draws
    threshold = np.partition(priorities, -count - 1)[-count - 1]
    return np.where(priorities > threshold, np.maximum(weights, threshold), 0)

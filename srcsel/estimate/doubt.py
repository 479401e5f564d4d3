"""Draw items to label, with known chances, so that the labels both teach and measure.

This is active inference (Zrnic and Candès, 2024). An estimate varies least when an item's chance is
proportional to its weight times the deviation of its answer's being right, √(q(1 - q)). Part of
every chance ignores that doubt, as sources may be wrong together where the model is sure.
"""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array
from srcsel.core.entries import Entries
from srcsel.core.sampling import draws_of

_EQUAL_SHARE = 0.7
"""The part of the chances that ignores doubt (docs/validation.md)."""
_UNCLAIMED_SHARE = 0.05
"""That nobody may be right says little about whom to trust, so that rival counts for this much."""
_LEAST_WEIGHT = 1e-6
"""As a share of the heaviest item's, so that no chance is zero."""
_SALT = 2**63 + 1
"""Apart from every other draw of items."""


def chances_of(entries: Entries, probabilities: Array, weights: Array, near: Array) -> Array:
    """Return each item's chance at one draw. They add up to 1; that of a NaN weight is 0.

    `near` marks the items for which near enough is right.
    """
    weights = np.nan_to_num(
        np.maximum(weights, _LEAST_WEIGHT * np.nan_to_num(weights).max(initial=1e-100))
    )
    if not weights.any():
        return weights
    top = np.maximum.reduceat(probabilities, entries.starts).clip(1e-12, 1 - 1e-12)
    doubts = weights * np.where(near, np.sqrt(top * (1 - top)), _deviations(entries, probabilities))
    return _EQUAL_SHARE * weights / weights.sum() + (1 - _EQUAL_SHARE) * doubts / doubts.sum()


def _deviations(entries: Entries, probabilities: Array) -> Array:
    """Return each item's √(q(1 - q)), where q is its leading value's chance against the next."""
    best = entries.most_probable(probabilities)
    rivals = entries.most_probable(probabilities, np.arange(len(entries)) != best[entries.items])
    unclaimed = _UNCLAIMED_SHARE * (1 - np.add.reduceat(probabilities, entries.starts))
    rival = np.where(rivals >= 0, np.maximum(probabilities[rivals], 1e-6), 1e-12)
    odds = np.minimum(np.maximum(rival, unclaimed) / np.maximum(probabilities[best], 1e-12), 1)
    return np.asarray(np.sqrt(odds) / (1 + odds))


def drawn(entries: Entries, chances: Array, count: int, labelled: int) -> Array:
    """Return up to `count` items in the order drawn, one at a time without replacement.

    Each item waits an exponential time, from its name's hash (Efraimidis and Spirakis, 2006). The
    hash depends on how many are `labelled`, so that a batch is independent of those before it.
    """
    candidates = np.flatnonzero(chances)
    waits = (
        -np.log(draws_of(entries.item_names, _SALT + labelled)[candidates]) / chances[candidates]
    )
    return np.asarray(candidates[np.argsort(waits, kind="stable")[:count]])


def stands_for(chances: Array) -> Array:
    """Return, for each of the items drawn, how many that were not drawn it stands for.

    An item of chance c is in the first n with probability π = 1 - exp(-c·t), where t is a little
    over n since drawn items don't return. This is (1 - π) / π.
    """
    draws = len(chances) / (1 - min(chances.sum(), 1) / 2)
    return np.asarray(1 / np.expm1(np.minimum(chances * draws, 50)))

"""How many values an item could have."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array
from srcsel.truth.evidence import Evidence

_MOST_FALSE_VALUES = 100
"""For free text, as in Dong, Berti-Equille and Srivastava (2009)."""
_USUAL_SHARE = 0.99
"""The values of the last percent of the claims may be typing errors."""
_MOST_CLASSES = 10
"""A stated limit: a round's work grows with the classes."""
_SHARE_AT_WALL = 0.25
_LEAK = 0.02
"""Both chosen on simulated multiple-choice questions."""


def false_values(evidence: Evidence) -> Array:
    """For each item, n: how many wrong values there are to choose from."""
    votes, distinct = evidence.item_sums(evidence.counts), evidence.item_sums(evidence.counts > 0)
    found = np.ones(len(votes), np.int64)
    order = np.argsort(evidence.attributes, kind="stable")
    for entries in np.split(order, 1 + np.flatnonzero(np.diff(evidence.attributes[order]))):
        items = np.unique(evidence.items[entries])
        in_column = len(_usual_values(evidence.values[entries], evidence.counts[entries])) - 1
        found[items] = max(1, min(in_column, _own_choices(votes[items], distinct[items])))
    return found


def classes_of(evidence: Evidence) -> Array | None:
    """For each entry its class, or -1, if all items choose among the same few values."""
    if evidence.attributes.any():
        return None
    usual = np.sort(_usual_values(evidence.values, evidence.counts))
    if not 2 <= len(usual) <= _MOST_CLASSES:
        return None
    return np.where(np.isin(evidence.values, usual), np.searchsorted(usual, evidence.values), -1)


def _usual_values(values: Array, counts: Array) -> Array:
    values, places = np.unique(values, return_inverse=True)
    claims = np.bincount(places, counts)
    order = np.argsort(-claims, kind="stable")
    return values[order[: 1 + np.searchsorted(claims[order].cumsum(), _USUAL_SHARE * claims.sum())]]


def _own_choices(votes: Array, distinct: Array) -> int:
    """n where each item has a few values of its own, as in multiple choice.

    That shows as a wall: many items have k values, and with votes to spare next to none have more.
    """
    for k in range(2, _MOST_CLASSES + 1):
        could_pass = distinct[votes > k]
        at_wall, beyond = (could_pass == k).sum(), (could_pass > k).sum()
        if at_wall >= _SHARE_AT_WALL * len(could_pass) and beyond + 1 <= _LEAK * at_wall:
            return k - 1
    return _MOST_FALSE_VALUES

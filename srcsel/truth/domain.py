"""Which values an item could have, and a source could give."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import Model

_MOST_FALSE_VALUES = 100
"""For free text, as in Dong, Berti-Equille and Srivastava (2009)."""
_USUAL_SHARE = 0.99
"""The values of the last percent of the claims may be typing errors."""
_MOST_CLASSES = 10
"""A stated limit: a round's work grows with the classes."""
_SHARE_AT_WALL = 0.25
_LEAK = 0.02
"""Both chosen on simulated multiple-choice questions."""
_ONE_CLASS_CLAIMS = 20
"""So many claims of one class, and next to no other, are seldom chance."""


def blank_model(
    evidence: Evidence, method: str = "auto", classes: tuple[str, ...] | None = None
) -> Model:
    """Return a model without sources: only what the claims show about their values."""
    counts = np.ones(evidence.field_count, np.int64)
    counts[evidence.attributes[evidence.starts]] = false_values(evidence)
    counts[np.flatnonzero(evidence.near_fields)] = 1
    classes, fields = (
        _classes(evidence) if classes is None else classes,
        len(counts) * (len(counts) > 1),
    )
    shape = tuple(counts.tolist()), classes, (0.0,) * len(classes)
    return Model(
        method, np.zeros((0, 1 + len(classes) + fields)), np.zeros(0), 0.0, *shape, fields=fields
    )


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


def gives_one_class(block: Block, classes: Array) -> Array:
    """Return for each source whether it gives one class or nothing, as a rule or detector does."""
    found = block.sizes >= _ONE_CLASS_CLAIMS
    large = block.take(found)
    said = [large.totals(1.0 * (classes == at)) for at in range(classes.max() + 1)]
    found[found] = np.max(said or 0, axis=0) >= np.floor(_USUAL_SHARE * large.sizes)
    return found


def _classes(evidence: Evidence) -> tuple[str, ...]:
    """Return the keys of the few values that all items choose among, if there are such."""
    usual = np.sort(_usual_values(evidence.values, evidence.counts))
    has_classes = (
        2 <= len(usual) <= _MOST_CLASSES and evidence.field_count == 1 and not evidence.near.any()
    )
    return tuple(evidence.keys.take(usual).to_pylist()) if has_classes else ()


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

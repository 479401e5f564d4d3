"""Which values of an item are near each other, by the kind of their field."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.entries import Entries, Support, best_of_each
from srcsel.core.names import hashes
from srcsel.core.shard import Shard
from srcsel.values.kinds.kind import Kind
from srcsel.values.scheme import Scheme

_REACH = 1.5
"""The loss at which a value gives no more support: at 1.5 tolerances (docs/validation.md)."""
_MOST_VALUES = 64
"""Up to so many values, all pairs are compared. Beyond, only the most claimed lend support."""
_MOST_CLUSTERS = 8
"""The most clusters in an item. Less probable values stay on their own, which bounds the work."""


def fields_of(scheme: Scheme, entries: Entries, among: Array) -> Iterator[tuple[Kind, Array, Any]]:
    """Yield each kind in use, its entries that are `among`, and their parsed values."""
    for kind in dict.fromkeys(filter(None, scheme.kinds)):
        of_kind = np.array([each == kind for each in scheme.kinds])
        if len(rows := np.flatnonzero(of_kind[entries.attributes] & among)):
            yield kind, rows, kind.parse(entries.keys.take(rows))


def closeness(steps: Array | float) -> Array:
    """Return 1 for equal values, falling with the loss ln(1 + (distance ÷ tolerance)³)."""
    return np.asarray(1 - np.log1p(np.minimum(steps, 10) ** 3) / _REACH)


def near_support(scheme: Scheme, entries: Entries, counts: Array) -> Support:
    """Return the closeness of each two claimed values of an item, where it is above zero."""
    links = [(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))]
    for kind, rows, parsed in fields_of(scheme, entries, counts > 0):
        items, rows = entries.items[rows], rows.astype(np.int32)
        crowded = np.bincount(items)[items] > _MOST_VALUES
        for first, second in _pairs(items, np.flatnonzero(~crowded)):
            shares = closeness(kind.steps(parsed, first, second))
            first, second, shares = (
                each[shares > 0] for each in (rows[first], rows[second], shares)
            )
            links += [(first, second, shares), (second, first, shares)]
        for own in np.split(np.flatnonzero(crowded), 1 + np.flatnonzero(np.diff(items[crowded]))):
            claims = counts[rows[own]]
            chosen = np.lexsort((hashes(entries.keys.take(rows[own])), -claims))[:_MOST_VALUES]
            # The drawn ones that are claimed least stand for those left out.
            least = claims[chosen] == claims[chosen].min(initial=claims.sum())
            left_out = (claims.sum() - claims[chosen].sum()) / max(claims[chosen][least].sum(), 1)
            for giver, stands_for in zip(own[chosen], 1 + least * left_out, strict=True):
                shares = closeness(kind.steps(parsed, np.full(len(own), giver), own))
                near = (shares > 0) & (own != giver)
                links.append(
                    (np.full(near.sum(), rows[giver]), rows[own[near]], stands_for * shares[near])
                )
    return Support(*map(np.concatenate, zip(*links, strict=True)))


def _pairs(items: Array, rows: Array) -> Iterator[tuple[Array, Array]]:
    """Yield every pair of these rows that are of one item: first neighbours, then further apart."""
    padded = np.append(items, np.full(_MOST_VALUES, -1))
    for apart in range(1, _MOST_VALUES):
        if not len(rows := rows[padded[rows + apart] == padded[rows]]):
            return
        yield rows, rows + apart


def cluster_leaders(scheme: Scheme, entries: Entries, figures: Array, among: Array) -> Array:
    """Return for each entry the one that it counts as.

    An item's value of the highest figure takes all that would be right if it were true; then the
    highest of the rest does. So closeness does not chain.
    """
    leaders = np.arange(len(entries))
    for kind, rows, parsed in fields_of(scheme, entries, among):
        left = np.arange(len(rows))
        for _ in range(_MOST_CLUSTERS):
            is_first = np.diff(entries.items[rows[left]], prepend=-1) > 0
            items = np.cumsum(is_first) - 1
            best = left[best_of_each(items, np.flatnonzero(is_first), figures[rows[left]])[items]]
            joins = kind.is_right(parsed, left, best) | (left == best)
            leaders[rows[left[joins]]] = rows[best[joins]]
            if not len(left := left[~joins]):
                break
    return leaders


def counted_once(shard: Shard, scheme: Scheme) -> Shard:
    """Return the shard as coverage sees it: a claim of a value is one of its cluster's leader."""
    entries, places = shard.entries, np.arange(len(shard.entries))
    right = np.zeros(len(entries), bool) if shard.labels is None else shard.labels == 1
    leaders = cluster_leaders(scheme, entries, shard.probabilities, ~right)
    # All that a label shows to be right are one value, even if they are far from each other.
    leaders[right] = entries.most_probable(shard.probabilities, right)[entries.items[right]]
    probabilities = shard.probabilities * (leaders == places)
    # An item has one true value, however many stray ones each have a slight chance.
    probabilities /= np.maximum(np.add.reduceat(probabilities, entries.starts), 1)[entries.items]
    blocks = shard.blocks.derive(moved_to, leaders)
    return replace(shard, blocks=blocks, probabilities=probabilities)


def moved_to(block: Block, leaders: Array) -> Block:
    """Return the block with each claim on its entry's leader. A source's repeats count once."""
    moved = Block.from_claims(block.per_claim(block.ids), leaders[block.entries])
    return Block.join([moved, Block.without_claims(block.ids[block.sizes == 0])])

"""Who overlaps whom: for pairs of sources, what both have of the queried items."""

from __future__ import annotations

import operator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array
from srcsel.core.shard import Shard, Shards
from srcsel.core.summary import Summary
from srcsel.core.text import Texts
from srcsel.estimate.weighing import Weighing

MOST_SHOWN = 30
"""The most sources compared. A larger heat map can't be read, and these fit a 32-bit mask."""
_ROWS_AT_ONCE = 16_384
"""Masks multiplied at once. As floats their bits fit a core's cache, and add up exactly."""


@dataclass(frozen=True)
class Overlap:
    """Compares, pair by pair, the claims of the sources with these `ids` and `names`."""

    shards: Shards
    weighing: Weighing
    ids: Array
    names: Texts
    selected: int
    """How many of `ids`, counted from the first, are selected."""

    def table(self) -> pa.Table:
        """Return a row for each ordered pair of different sources."""
        items, entries, agreeing, only = self.shards.fold(
            _counts, operator.add, self.weighing, self.ids
        )
        source, other = np.nonzero(~np.eye(len(self.ids), dtype=bool))
        pair, own = (source, other), (source, source)

        def share(part: Array, whole: Array) -> pa.Array:
            return pa.array(part / np.maximum(whole, 1), mask=whole == 0)

        return pa.table(
            {
                "source": self.names.take(source),
                "other": self.names.take(other),
                "selected": source < self.selected,
                "items": items[own],
                "shared_items": items[pair],
                "item_share": share(items[pair], items[own]),
                "entries": entries[own],
                "shared_entries": entries[pair],
                "entry_share": share(entries[pair], entries[own]),
                "agreement": share(agreeing[pair], items[pair]),
                "only_entries": only[own],
                "only_share": share(only[own], entries[own]),
            }
        )


def _bits(masks: Array) -> Array:
    as_bytes = masks.astype("<u4", copy=False).view(np.uint8)
    return np.unpackbits(as_bytes, bitorder="little").reshape(-1, 32)


def _together(masks: Array) -> Array:
    """Return, for each two bits, how many masks have both."""
    counts = np.zeros((32, 32), np.int64)
    for start in range(0, len(masks), _ROWS_AT_ONCE):
        bits = _bits(masks[start : start + _ROWS_AT_ONCE]).astype(np.float32)
        counts += (bits.T @ bits).astype(np.int64)
    return counts


def _counts(shard: Shard, weighing: Weighing, ids: Array) -> Array:
    """Return each pair's shared items, shared entries, agreeing items, and lone entries."""
    entries, block = shard.entries, shard.blocks.gather(ids)
    places = np.argsort(ids)[np.searchsorted(np.sort(ids), block.ids)]
    masks = np.zeros(len(entries), np.uint32)
    np.add.at(masks, block.entries, block.per_claim((1 << places).astype(np.uint32)))
    masks *= weighing.queried(shard)[entries.items]
    of_items = np.bitwise_or.reduceat(masks, entries.starts)
    is_single = masks & (masks - np.uint32(1)) == 0
    lone = masks[shard.blocks.claim_counts(len(entries)) == 1]
    shared = _together(masks[~is_single]) + np.diag(_bits(masks[is_single]).sum(0, np.int64))
    # Two sources share at most one entry of an item, unless one of them gives several values.
    is_plain = np.add.reduceat(masks, entries.starts, dtype=np.uint64) == of_items
    agreeing, rows = shared.copy(), np.flatnonzero(~is_plain[entries.items])
    agreeing -= _together(masks[rows])
    starts = np.flatnonzero(np.diff(entries.items[rows], prepend=-1))
    for place in places.tolist():
        own = masks[rows] * (masks[rows] >> np.uint32(place) & np.uint32(1))
        agreeing[place] += _bits(np.bitwise_or.reduceat(own, starts)).sum(0, np.int64)
    return np.array([_together(of_items), shared, agreeing, np.diag(_bits(lone).sum(0, np.int64))])


def closest_of(overlap: pa.Table) -> list[Summary]:
    """Return `summary["overlap"]`: each source, with the other that has most of its values.

    A tie goes to the first in the table, which starts with the selected sources.
    """
    found = []
    for _, pairs in groupby(overlap.to_pylist(), operator.itemgetter("source")):
        pair = max(pairs, key=operator.itemgetter("shared_entries"))
        own = {key: pair[key] for key in ("source", "selected", "items", "entries", "only_share")}
        shared = {"closest": pair["other"]} | {
            key: pair[key] for key in ("entry_share", "agreement")
        }
        found.append(own | (shared if pair["shared_entries"] else dict.fromkeys(shared)))
    return found

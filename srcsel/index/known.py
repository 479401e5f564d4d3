"""True values, from labels or gold, tied to the entries."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.errors import InputError, counted, listed
from srcsel.core.notes import Notes
from srcsel.core.shard import Shard, Shards
from srcsel.core.text import TEXT, Texts, as_text, mask, numbered
from srcsel.values.scheme import Scheme


@dataclass(frozen=True)
class Known:
    """As masks over one shard."""

    items: Array
    entries: Array


@dataclass(frozen=True)
class TrueValues:
    """Item number `items[k]` of the whole input has `values[k]`. Items are ascending."""

    scheme: Scheme
    items: Array
    values: Texts

    @staticmethod
    def of(scheme: Scheme, places: Array, values: Texts) -> TrueValues:
        """Values whose place is negative are left out."""
        rows = np.flatnonzero(places >= 0)
        rows = rows[np.argsort(places[rows], kind="stable")]
        return TrueValues(scheme, places[rows], values.take(rows))

    def _pairs_in(self, shard: Shard) -> tuple[Array, Texts]:
        entries, first = shard.entries, shard.first_item
        start, end = np.searchsorted(self.items, [first, first + len(entries.item_names)])
        items = self.items[start:end] - first
        keys = self.scheme.keys(self.values[start:end], entries.attributes[entries.starts[items]])
        return items, _pairs(items, keys)

    def within(self, shard: Shard) -> Known:
        entries, (items, pairs) = shard.entries, self._pairs_in(shard)
        known = Known(np.zeros(len(entries.item_names), bool), np.zeros(len(entries), bool))
        known.items[items] = True
        rows = np.flatnonzero(known.items[entries.items])
        known.entries[rows] = mask(
            pc.is_in(_pairs(entries.items[rows], entries.keys.take(rows)), pairs)
        )
        return known


def _pairs(items: Array, keys: Texts) -> Texts:
    return pc.binary_join_element_wise(as_text(pa.array(items)), keys, pa.scalar(" ", TEXT))


def labelled(shard: Shard, labels: TrueValues) -> Shard:
    known = labels.within(shard)
    return replace(shard, labels=np.where(known.items[shard.entries.items], known.entries, np.nan))


def _faults(shard: Shard, labels: TrueValues) -> tuple[Texts, Texts]:
    """The items that have several true values, and those whose true value nobody claims."""
    entries, known, (items, pairs) = shard.entries, labels.within(shard), labels._pairs_in(shard)
    distinct = np.unique(numbered(pairs)[1], return_index=True)[1]
    torn = np.flatnonzero(np.bincount(items[distinct]) > 1)
    unclaimed = np.setdiff1d(items, entries.items[known.entries])
    return entries.item_names.take(torn), entries.item_names.take(unclaimed)


def check_labels(shards: Shards, labels: TrueValues, label: str, notes: Notes) -> None:
    torn, unclaimed = map(pa.concat_arrays, zip(*shards.collect(_faults, labels), strict=True))
    if len(torn):
        names = listed(torn[:5].to_pylist(), len(torn))
        raise InputError(f"{label} gives different true values for {names}.")
    if len(unclaimed):
        notes.warnings.append(
            f"{label}: no source gives the true value of {counted(len(unclaimed), 'item')}, "
            f"so there is nothing to cover for {listed(unclaimed[:5].to_pylist(), len(unclaimed))}."
        )

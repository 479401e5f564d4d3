"""Find the entries: Spark groups the chunks' spellings; the driver normalises them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array
from srcsel.core.entries import Entries
from srcsel.core.errors import InputError, counted, quoted
from srcsel.core.notes import Notes
from srcsel.core.text import Texts, as_text, numbered, trim, unmarked
from srcsel.engine.tasks import unpacked
from srcsel.index import packing
from srcsel.index.index import MOST_ENTRIES
from srcsel.values.normalize import decimal_mark
from srcsel.values.scheme import Scheme

_SAME_PROBABILITY = 1e-9


@dataclass(frozen=True)
class Scan:
    chunks: Any
    tallies: list[packing.Tally]
    scheme: Scheme
    entries: Entries
    given: Array | None
    """Each entry's probability, if the claims have them."""
    lookup: tuple[int, Array, Array]
    """A salt, the spellings' hashes under it in ascending order, and the entry of each."""


def scan_entries(
    chunks: Any, scheme: Scheme, given: bool, mark: str | None, label: str, notes: Notes
) -> Scan:
    """`chunks` is pinned, or None for an input without rows."""
    tallies = [] if chunks is None else list(unpacked(chunks.select("tally").toArrow()["tally"]))
    if total := sum(tally.malformed_count for tally in tallies):
        notes.malformed("claims", pa.concat_tables([tally.malformed for tally in tallies]), total)
    if not any(tally.claims for tally in tallies):
        raise InputError(f"{label} holds no claims: no row has a source, an item and a value.")
    found = _distinct_spellings(chunks, label)
    values = as_text(found["value"])
    values = values if scheme.normalize == "exact" else trim(values)
    if scheme.normalize == "number":
        scheme = replace(scheme, decimal=mark or decimal_mark(values, f"{label}, values"))
    item_names, items = numbered(as_text(found["item"]))
    keys, key_ids = numbered(scheme.keys(values))
    pairs, ids = np.unique(items << 32 | key_ids, return_inverse=True)
    values = unmarked(values) if scheme.normalize == "number" else values
    usual = _usual_spellings(ids, values, found["claims"].to_numpy())
    attributes = found["attribute"].to_numpy()[usual]
    entries = Entries(
        item_names, pairs >> 32, attributes, keys.take(pairs & 0xFFFFFFFF), values.take(usual)
    )
    probabilities = (
        _one_each(entries, ids, found["probability"].to_numpy(), label) if given else None
    )
    return Scan(chunks, tallies, scheme, entries, probabilities, _lookup(found, ids))


def _distinct_spellings(chunks: Any, label: str) -> pa.Table:
    rows = chunks.select("spellings").mapInArrow(packing.spelling_rows, packing.SPELLING_SCHEMA)
    keys = ["item", "attribute", "value", "probability"]
    found = (
        rows.groupBy(*keys).sum("claims").toDF(*keys, "claims").limit(MOST_ENTRIES + 1).toArrow()
    )
    if len(found) > MOST_ENTRIES:
        raise InputError(
            f"{label} has over {MOST_ENTRIES:,} distinct (item, value) pairs, the most that "
            "the driver can hold. Split the claims by item, or select on a sample of the items."
        )
    return found


def _lookup(spellings: pa.Table, ids: Array) -> tuple[int, Array, Array]:
    for salt in range(8):
        hashes = packing.spelling_hashes(spellings, salt)
        order = np.argsort(hashes)
        if np.diff(hashes[order]).all():
            return salt, hashes[order], ids[order].astype(np.int32)
    raise RuntimeError("Spellings collide under every hash.")


def _usual_spellings(ids: Array, values: Texts, counts: Array) -> Array:
    """For each entry, a row with its commonest spelling; of equals, the first by code point."""
    pairs, rows, group = np.unique(
        ids << 32 | numbered(values)[1], return_index=True, return_inverse=True
    )
    order = np.lexsort((-np.bincount(group, counts), pairs >> 32))
    return rows[order[np.diff(pairs[order] >> 32, prepend=-1) > 0]]


def _one_each(entries: Entries, ids: Array, probabilities: Array, label: str) -> Array:
    least, most = np.full(len(entries), np.nan), np.full(len(entries), np.nan)
    np.fmin.at(least, ids, probabilities)
    np.fmax.at(most, ids, probabilities)

    def named(entry: int) -> str:
        item = entries.item_names[entries.items[entry]].as_py()
        return f"value {quoted(entries.spellings[entry].as_py())} of item {quoted(item)}"

    if len(missing := np.flatnonzero(np.isnan(least))):
        raise InputError(
            f"{label}: no probability is given for {counted(len(missing), 'value')}, such as "
            f"{named(missing[0])}. Fill them in, or let `truth='accu-copy'` work all of them out."
        )
    if len(torn := np.flatnonzero(most - least > _SAME_PROBABILITY)):
        raise InputError(
            f"{label}: {named(torn[0])} has two different probabilities, {least[torn[0]]:.10g} and "
            f"{most[torn[0]]:.10g} ({counted(len(torn), 'value')} in all). A probability belongs "
            "to the value, whichever source claims it."
        )
    return least + 0.0

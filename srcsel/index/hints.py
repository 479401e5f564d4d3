"""Notice values that are compared as labels, but are measurements, places, long texts or sets."""

from __future__ import annotations

from decimal import Decimal

import numpy as np
import pyarrow.compute as pc

from srcsel.core.block import Array, Block
from srcsel.core.entries import Entries
from srcsel.core.errors import quoted
from srcsel.index.index import Index
from srcsel.index.packing import FEW_NAMES
from srcsel.values.kinds.kind import Kind
from srcsel.values.kinds.number import Number
from srcsel.values.kinds.point import Point
from srcsel.values.kinds.text import Text
from srcsel.values.rules import Habits

_MOST_AGREEMENT = 0.25
"""Values hardly ever agree if two claims of an item do so less often than this."""
_FEWEST_PAIRS, _MOST_PAIRS = 10, 2_000
"""How many pairs of an item's values are compared: enough for a median, and quick."""
_LEAST_READABLE = 0.9
_LEAST_WORDS = 4
"""Shorter texts are names or classes, in which one word matters."""
_MOST_NEAR = 0.6
"""Values are near if those of one item are at most this share as far apart as those of two."""


def kinds_to_try(index: Index) -> list[str]:
    """Return a warning, with the `compare` to try, for each field that seems to need one."""
    scheme, entries, found = index.scheme, index.sample.entries, []
    if index.discovery.method == "given" or scheme.similarity != "none":
        return []
    if index.counts["sources"] > FEW_NAMES:
        return []
    blocks, fields = index.sample.blocks, len(scheme.value_columns)
    counts = blocks.claim_counts(len(entries))
    state = entries.items, entries.attributes, fields
    sources: Array = blocks.fold(_sources_that_list, np.add, *state)
    speaking, listing = sources
    claims = np.add.reduceat(counts, entries.starts)
    pairs = np.bincount(entries.attributes[entries.starts], claims * (claims - 1.0), fields)
    agreeing = np.bincount(entries.attributes, counts * (counts - 1.0), fields)
    for at, name in enumerate(scheme.value_columns):
        if scheme.kinds[at]:
            continue
        setting, sign = None, f"The values of {quoted(name)} hardly ever agree, but are near"
        if 2 * listing[at] > speaking[at]:
            setting, sign = "set", f"Most sources give several values of {quoted(name)} for an item"
        elif agreeing[at] < _MOST_AGREEMENT * pairs[at]:
            setting = _near_setting(entries, at)
        if setting:
            flag = f"{name}={setting}" if scheme.is_wide else setting
            found.append(
                f"{sign}. They were compared as labels, of which just one is right, to the letter. "
                f"Try `--compare {flag}`."
            )
    return found


def _sources_that_list(block: Block, items: Array, attributes: Array, fields: int) -> Array:
    """Return for each field how many sources speak of it, and how many list values in it.

    A source lists if a quarter of its claims are further ones for an item.
    """
    owners = block.per_claim(np.arange(len(block)))
    further = np.diff(owners << 32 | items[block.entries], prepend=-1) == 0
    cells = owners * fields + attributes[block.entries]
    claims, more = (np.bincount(cells, by, len(block) * fields) for by in (None, further))
    return np.array([claims > 0, 4 * more > claims]).reshape(2, -1, fields).sum(axis=1)


def _near_setting(entries: Entries, field: int) -> str | None:
    """Return a kind that reads the field, with twice the usual distance within an item."""
    rows = np.flatnonzero((np.diff(entries.items) == 0) & (entries.attributes[1:] == field))
    if (count := len(rows := rows[:: 1 + len(rows) // _MOST_PAIRS])) < _FEWEST_PAIRS:
        return None
    cells, first = entries.spellings.take(np.append(rows, rows + 1)), np.arange(count)
    kinds: list[tuple[str, Kind]] = [("number:{:f}", Number()), ("point:{:f}m", Point())]
    if np.median(pc.count_substring(cells, " ").to_numpy()) + 1 >= _LEAST_WORDS:
        kinds.append(("text:{:f}", Text(is_relative=True)))
    for form, kind in kinds:
        if np.mean(~kind.faults(cells)[0]) >= _LEAST_READABLE:
            parsed = kind.parse(kind.keys(cells, Habits()))
            within, across = (
                np.nanmedian(kind.errors(parsed, first, count + np.roll(first, shift)))
                for shift in (0, count // 2)
            )
            if not 0 < within <= _MOST_NEAR * across:
                return None
            tolerance = min(2 * within, 0.5) if kind.is_relative else 2 * within
            return form.format(Decimal(f"{tolerance:.1g}"))
    return None

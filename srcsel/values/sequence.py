"""Put the times of claims in order: dates, instants, times of day, or numbers that count up."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.errors import InputError, quoted
from srcsel.core.text import Texts, mask, trim
from srcsel.values import placeholders
from srcsel.values.moments import moment_of
from srcsel.values.shapes import Shapes

_MOMENT = r"^(?:\d{4}-\d\d-\d\d|(?:\d{4}-\d\d-\d\d )?\d\d:\d\d:\d\d(?:\.\d+)?)$"
_NUMBER = r"^-?\d{1,24}(?:\.\d+)?$"
_EXACT = pa.decimal128(37, 12)
"""Holds nanoseconds as a fraction and as a whole number, with a digit to spare for a sum."""


def _exact(numbers: Texts) -> pa.Array:
    return pc.replace_substring_regex(numbers, r"(\.\d{12})\d+$", r"\1").cast(_EXACT)


def _seconds(moments: Texts) -> pa.Array:
    """Return seconds from the epoch, so that a date compares with a Unix time."""
    moments = pc.replace_substring_regex(moments, r"^(\d\d:)", r"1970-01-01 \1")
    whole = pc.utf8_slice_codeunits(moments, 0, 19).cast(pa.timestamp("s")).cast(pa.int64())
    fractions = pc.utf8_replace_slice(moments, 0, 19, "0")
    return pc.add(whole.cast(_EXACT), _exact(fractions)).cast(_EXACT)


def ranks_of(keys: Texts, cells: Texts, where: str) -> Array:
    """Return ranks in time, from 1, or 0 for none. `keys` are the cells' `Scheme.time_keys`."""
    cells = trim(cells)
    given = mask(pc.not_equal(cells, "")) & ~placeholders.among(cells)
    numbers, moments = (mask(pc.match_substring_regex(keys, form)) for form in (_NUMBER, _MOMENT))
    # A cell that only looks like a moment, such as 2026-02-30, is its own key.
    moments[moments] = _exist(pc.filter(keys, moments))
    if (unreadable := given & ~numbers & ~moments).any():
        cell = pc.min(pc.filter(cells, unreadable)).as_py()
        raise InputError(f"{where}: {quoted(cell)} is not a date, a time or a number.")
    found = pa.concat_arrays([_exact(pc.filter(keys, numbers)), _seconds(pc.filter(keys, moments))])
    ranks = np.zeros(len(keys), np.int64)
    rows = np.concatenate([np.flatnonzero(numbers), np.flatnonzero(moments)])
    ranks[rows] = pc.rank(found, tiebreaker="dense").to_numpy()
    return ranks


def _exist(keys: Texts) -> Array:
    shapes, found = Shapes.of(keys), np.zeros(len(keys), bool)
    for shape, rows, alike in shapes.groups(shapes.matching("")):
        if moment := moment_of(shape):
            found[rows] = moment.ways(alike)[0]
    return found

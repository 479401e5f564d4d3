"""Undo a trip through a 32-bit float, after which 123.45 prints as 123.449997."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.text import TEXT, Texts, mask

LONG_FRACTION = r"^-?\d+\.\d{5,}$"
_SPARE_DIGITS = 3
"""Shorten only if so many digits go. About one real figure in 1,000 then matches by chance."""


def before_float(keys: Texts) -> tuple[Array, Texts]:
    """Return the rows that print a 32-bit float at length, and each one's shortest decimal."""
    rows = np.flatnonzero(mask(pc.match_substring_regex(keys, LONG_FRACTION)))
    long = keys.take(rows)
    lengths, numbers = pc.binary_length(long).to_numpy(), long.cast(pa.float64()).to_numpy()
    last_digit = 10.0 ** (pc.find_substring(long, ".").to_numpy() + 1 - lengths)
    singles = numbers.clip(-1e38, 1e38).astype(np.float32)
    fits = np.abs(numbers - singles) <= last_digit * 0.501 + np.spacing(np.abs(numbers))
    short = pa.array(singles[fits]).cast(TEXT)
    found = pc.binary_length(short).to_numpy() + _SPARE_DIGITS <= lengths[fits]
    found &= ~mask(pc.match_substring(short, "e"))
    return rows[fits][found], pc.filter(short, found)

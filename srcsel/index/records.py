"""Which items are fields of one record."""

from __future__ import annotations

import numpy as np
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.entries import Entries
from srcsel.core.names import records_of
from srcsel.core.text import mask
from srcsel.values.scheme import Scheme


def records_in(scheme: Scheme, entries: Entries) -> tuple[Array, Array]:
    """Return each item's record, numbered from zero, and each record's first item.

    Items are in order of name, so a record's are next to each other.
    """
    is_first = np.ones(len(entries.item_names), bool)
    if scheme.is_wide:
        names = records_of(entries.item_names)
        is_first[1:] = mask(pc.not_equal(names[1:], names[:-1]))
    return np.cumsum(is_first) - 1, np.flatnonzero(is_first)

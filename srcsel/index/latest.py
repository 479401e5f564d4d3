"""Where claims have a time, only a source's latest ones for an item count."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.errors import InputError, quoted
from srcsel.core.text import Texts, as_text
from srcsel.index.encoding import combinations, encoded
from srcsel.index.unpacking import dialects_in
from srcsel.values.scheme import Scheme
from srcsel.values.sequence import ranks_of


def latest(
    spellings: pa.Table, sources: Array, claimed: Array, scheme: Scheme, label: str
) -> Array:
    """Return a mask of the claims that no later one replaces. One without a time is the oldest."""
    cells, codes = encoded(spellings["time"])
    if (dialects := dialects_in(spellings)) is not None:
        codes, (rows, dialects) = combinations([(cells, codes), (scheme.dialects, dialects)])
        cells = cells.take(rows)
    cells, times = as_text(cells).fill_null(""), codes[claimed]
    items = encoded(spellings["item"])[1][claimed]
    pairs = pa.array(sources.astype(np.int64) << 32 | items).dictionary_encode().indices.to_numpy()

    def newest(keys: Texts) -> Array:
        ranks = ranks_of(keys, cells, f"{label}, `time_col`")[times]
        highest = np.zeros(pairs.max() + 1, ranks.dtype)
        np.maximum.at(highest, pairs, ranks)
        return ranks == highest[pairs]

    day_first, month_first = (scheme.time_keys(cells, dialects, order) for order in ("dmy", "mdy"))
    kept = newest(day_first)
    if not day_first.equals(month_first) and (torn := kept != newest(month_first)).any():
        item = pc.min(spellings["item"].take(claimed[torn])).as_py()
        raise InputError(
            f"{label}, `time_col`: which claim on {quoted(item)} is the latest depends on whether "
            "the day or the month comes first, and nothing shows that. "
            "Say which with `date_order='dmy'` or `date_order='mdy'`."
        )
    return kept

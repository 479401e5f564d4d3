"""How far each source's values typically are from the answers, in the field's own unit."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array
from srcsel.core.summary import Summary
from srcsel.index.index import Index
from srcsel.index.nearness import fields_of

_MOST_ITEMS = 20_000
"""A median needs no more."""


def typical_errors(index: Index, ids: Array) -> list[Summary]:
    """Return these sources' median and 90th percentile distance from the answer of all sources.

    There is a row for each source and field that has a kind. A source's own value may be the
    answer, so these figures flatter it.
    """
    scheme, entries, found = index.scheme, index.sample.entries, []
    if not scheme.compare:
        return []
    block = index.sample.blocks.gather(ids)
    names = index.sources.names.take(block.ids).to_pylist()
    sources = block.per_claim(np.arange(len(block)))
    best = entries.most_probable(index.discovery.probabilities)[entries.items]
    # The golden ratio falls in step with no pattern of the items, such as their fields.
    wanted = entries.items * 0.6180339887 % 1 < _MOST_ITEMS / len(entries.starts)
    for kind, rows, parsed in fields_of(scheme, entries, wanted):
        errors = np.full(len(entries), np.nan)
        errors[rows] = kind.errors(parsed, np.arange(len(rows)), np.searchsorted(rows, best[rows]))
        known = np.isfinite(errors[block.entries])
        cells = (entries.attributes[block.entries] * len(block) + sources)[known]
        for cell in np.unique(cells).tolist():
            own = errors[block.entries[known][cells == cell]] * (100 if kind.is_relative else 1)
            median, high = (float(f"{each:.3g}") for each in np.quantile(own, [0.5, 0.9]))
            field, source = divmod(cell, len(block))
            row = {"source": names[source], "field": scheme.value_columns[field]}
            unit = "%" if kind.is_relative else kind.unit
            found.append(row | {"median": median, "percentile_90": high, "unit": unit})
    return found

"""The table that a person fills in: an item a row, with its rival values and who claims them."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, Block
from srcsel.core.names import split, unescaped
from srcsel.index.index import Index
from srcsel.truth.evidence import claims_on

_RIVALS = 4
"""How many rival values get columns of their own: as many as fit on a screen."""
_MOST_NAMES = 10
_MOST_OTHERS = 10


def checklist(index: Index, items: Array, chances: Array) -> pa.Table:
    """Return a row for each item, with its rival values, the most claimed first, and its chance of
    being drawn. No value's probability is shown, which could sway the person."""
    entries = index.sample.entries
    wanted = np.isin(entries.items, items)
    block = Block.join(index.sample.blocks.collect(claims_on, wanted))
    offsets, rows = block.by_entry(len(entries))
    counts, ends = np.diff(offsets), np.append(entries.starts[1:], len(entries))

    def sources(entry: int) -> str:
        first = rows[offsets[entry] : offsets[entry + 1]][:_MOST_NAMES]
        return _joined(index.sources.names.take(block.ids[first]).to_pylist(), counts[entry])

    cells: list[list[str | None]] = []
    for start, end in zip(entries.starts[items], ends[items], strict=True):
        rivals = start + np.argsort(-counts[start:end], kind="stable")
        values = entries.spellings.take(rivals[: _RIVALS + _MOST_OTHERS]).to_pylist()
        row: list[str | None] = []
        for value, entry in zip(values, rivals[:_RIVALS], strict=False):
            row += [value, sources(entry)]
        row += [None] * (2 * _RIVALS - len(row))
        cells.append([*row, _joined(values[_RIVALS:], len(rivals) - _RIVALS) or None])
    names = [f"{kind}_{at + 1}" for at in range(_RIVALS) for kind in ("rival", "sources")]
    columns = {
        name: pa.array([row[at] for row in cells], pa.string())
        for at, name in enumerate([*names, "other_rivals"])
    }
    item_names = entries.item_names.take(items)
    columns["chance"] = pa.array([float(f"{each:.4g}") for each in chances], pa.float64())
    if (scheme := index.scheme).is_wide:
        names = [*scheme.item_columns, "field"]
        for name, parts in zip(names, split(item_names, len(names)), strict=True):
            taken = {"item", "value", *columns}
            columns[f"record_{name}" if name.lower() in taken else name] = unescaped(parts)
    return pa.table({"item": item_names, "value": pa.nulls(len(items), pa.string()), **columns})


def _joined(first: list[str], total: int) -> str:
    more = [f"and {total - len(first):,} more"] if total > len(first) else []
    return "; ".join([*first, *more])

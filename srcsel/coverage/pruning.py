"""Value-level pruning (the paper's section IV-A), as a DataFrame filter."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from functools import partial, reduce
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array
from srcsel.core.entries import WEIGHT_UNITS
from srcsel.core.shard import Shard, Shards
from srcsel.core.summary import Summary
from srcsel.estimate.weighing import Weighing

if TYPE_CHECKING:
    from srcsel.engine.engine import Engine


def _units(shard: Shard) -> Array:
    return np.rint(shard.probabilities * WEIGHT_UNITS).astype(np.int64)


def _rows(shard: Shard) -> pa.Table:
    entries = shard.first_entry + np.arange(len(shard.entries))
    items = shard.first_item + shard.entries.items
    return pa.table({"entry": entries, "item": items, "units": _units(shard)})


def _as_bits(count: int, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    found = np.zeros(count, bool)
    for batch in batches:
        found[batch["entry"].to_numpy()] = True
    yield pa.RecordBatch.from_pydict({"bits": [zlib.compress(np.packbits(found).tobytes(), 1)]})


def survivors(engine: Engine, shards: Shards, entry_count: int, mass: float) -> Array:
    """Return, as packed bits, the entries left once each item loses its least probable `mass`.

    The window's RANGE frame makes equal probabilities go together or not at all. An item's most
    probable values always stay.
    """
    rows = shards.table(_rows, "entry long, item long, units long")
    entries = engine.frame(rows) if isinstance(rows, pa.Table) else rows.frame()
    frame = "PARTITION BY item ORDER BY units RANGE BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW"
    ranked = entries.selectExpr(
        "entry",
        f"sum(units) OVER ({frame}) AS mass_so_far",
        "units = max(units) OVER (PARTITION BY item) AS most_probable",
    )
    left = ranked.where(f"most_probable OR mass_so_far > {round(mass * WEIGHT_UNITS)}")
    found = engine.collect(
        left.select("entry").mapInArrow(partial(_as_bits, entry_count), "bits binary")
    )
    parts = (np.frombuffer(zlib.decompress(cell.as_buffer()), np.uint8) for cell in found["bits"])
    return reduce(np.bitwise_or, parts)


def _dropped(shard: Shard, weighing: Weighing) -> list[int]:
    entries, queried, pruned = shard.entries, weighing.queried(shard), ~weighing.unpruned(shard)
    masses = np.add.reduceat(_units(shard) * pruned, entries.starts)[queried]
    pruned = pruned[queried[entries.items]]
    return [pruned.sum(), len(pruned), masses.sum(), len(masses), masses.max(initial=0)]


def pruning_figures(shards: Shards, weighing: Weighing, mass: float) -> Summary | None:
    """Return what was really dropped from the queried items."""
    if not mass:
        return None
    parts = np.array(shards.collect(_dropped, weighing), np.int64)
    pruned, entries, dropped, items, _ = parts.sum(axis=0).tolist()
    return {
        "mass": mass,
        "entries_dropped": pruned,
        "share_of_entries": pruned / entries,
        "mean_mass_dropped": round(dropped / items / WEIGHT_UNITS, 9),
        "most_mass_dropped": int(parts[:, -1].max()) / WEIGHT_UNITS,
    }

"""Value-level pruning (the paper's section IV-A): on Spark a DataFrame filter, else NumPy."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from functools import partial, reduce

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, offsets_of
from srcsel.core.entries import WEIGHT_UNITS
from srcsel.core.shard import Shard, Shards
from srcsel.core.summary import Summary
from srcsel.engine.engine import Engine
from srcsel.engine.spark.arrow import collect
from srcsel.engine.spark.engine import SparkEngine
from srcsel.estimate.weighing import Weighing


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


def _kept(shard: Shard, most: int) -> Array:
    """Return a mask of the entries to keep, where an item may lose `most` units."""
    items, starts, units = shard.entries.items, shard.entries.starts, _units(shard)
    keys = items.astype(np.int64) << 32 | units
    ordered = np.sort(keys)
    running = offsets_of(ordered & 2**32 - 1)
    so_far = running[np.searchsorted(ordered, keys, "right")] - running[starts][items]
    return (so_far > most) | (units == np.maximum.reduceat(units, starts)[items])


def survivors(engine: Engine, shards: Shards, entry_count: int, mass: float) -> Array:
    """Return, as packed bits, the entries left once each item loses its least probable `mass`.

    Equal probabilities go together or not at all, and an item's most probable values always stay.
    """
    most = round(mass * WEIGHT_UNITS)
    if not isinstance(engine, SparkEngine):
        return np.packbits(np.concatenate(shards.collect(_kept, most)))
    entries = engine.frame(shards.table(_rows, "entry long, item long, units long"))
    frame = "PARTITION BY item ORDER BY units RANGE BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW"
    ranked = entries.selectExpr(
        "entry",
        f"sum(units) OVER ({frame}) AS mass_so_far",
        "units = max(units) OVER (PARTITION BY item) AS most_probable",
    )
    left = ranked.where(f"most_probable OR mass_so_far > {most}")
    found = collect(left.select("entry").mapInArrow(partial(_as_bits, entry_count), "bits binary"))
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

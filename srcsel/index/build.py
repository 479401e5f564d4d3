"""Spark groups the packed claims by source, into blocks."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import offsets_of
from srcsel.core.errors import InputError
from srcsel.core.rounds import Blocks, DriverBlocks
from srcsel.core.text import Texts
from srcsel.engine import tasks
from srcsel.engine.blocks import SparkBlocks
from srcsel.engine.engine import Engine
from srcsel.index import bucketing
from srcsel.index.entries import Scan
from srcsel.index.packing import Tally

BLOCK_CLAIMS = 1_000_000
_MOST_BLOCKS = 4_000
_BLOCKS_A_TASK = 16


def block_count(claims: int, entries: int) -> int:
    # A round makes arrays as long as the entries for each block, so blocks must be larger.
    return min(_MOST_BLOCKS, -(-claims // max(BLOCK_CLAIMS, 2 * entries)))


def build_blocks(
    engine: Engine, scan: Scan, driver_claims: int, keep: bool
) -> tuple[Texts, Blocks]:
    """The sources' names in order, and the blocks. With `keep`, those stay on the executors."""
    claims = sum(tally.claims for tally in scan.tallies)
    count = block_count(claims, len(scan.entries))
    cut = partial(
        bucketing.cut_chunks, engine.broadcast(scan.lookup), _splitters(scan.tallies, count)
    )
    pieces = scan.chunks.select("spellings", "runs").mapInArrow(cut, bucketing.PIECE_SCHEMA)
    return merge(engine, pieces, count, claims <= driver_claims and not keep, driver_claims)


def _splitters(tallies: list[Tally], count: int) -> Texts:
    """Names that cut the claims into even ranges. Results do not depend on them."""
    names = pa.concat_arrays([tally.sampled_names for tally in tallies])
    sizes = np.array([len(tally.sampled_names) for tally in tallies])
    stands_for = np.repeat([tally.claims for tally in tallies] / np.maximum(sizes, 1), sizes)
    order = pc.sort_indices(names).to_numpy()
    running = np.cumsum(stands_for[order])
    return pc.unique(
        names.take(order[np.searchsorted(running, running[-1] * np.arange(1, count) / count)])
    )


def merge(
    engine: Engine, pieces: Any, count: int, to_driver: bool, driver_claims: int
) -> tuple[Texts, Blocks]:
    partitions = max(min(count, engine.parallelism), -(-count // _BLOCKS_A_TASK))
    grouped = pieces.repartition(partitions, "bucket").groupBy("bucket")
    merged = grouped.applyInArrow(bucketing.merge_pieces, bucketing.MERGED_SCHEMA)
    if not to_driver:
        merged = engine.pin(merged)
    found = (merged if to_driver else merged.drop("block")).toArrow()
    if not len(found):
        raise InputError("The claims changed while they were being read. Save them first.")
    buckets = found["bucket"].to_numpy().copy()
    names = list(tasks.unpacked(found["names"]))
    claims = sum(tasks.unpacked(found["claims"]))
    # Dropped now, so that the names are never held three times.
    found = found.to_batches() if to_driver else []
    first_ids = offsets_of(np.bincount(buckets, [len(each) for each in names]).astype(np.int64))
    all_names = pa.concat_arrays([names[at] for at in np.argsort(buckets)])
    if to_driver:
        return all_names, DriverBlocks(block for _, block in tasks.blocks_in(found, first_ids))
    return all_names, SparkBlocks(engine, merged, claims, driver_claims, first_ids)

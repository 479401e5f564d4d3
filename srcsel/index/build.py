"""Spark groups the packed claims by source, into blocks."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, offsets_of
from srcsel.core.errors import InputError
from srcsel.core.rounds import Blocks, DriverBlocks
from srcsel.core.text import Texts
from srcsel.engine import tasks
from srcsel.engine.arrow import collect
from srcsel.engine.blocks import SparkBlocks
from srcsel.engine.engine import Engine
from srcsel.index import bucketing, unpacking
from srcsel.index.scan import Scan

BLOCK_CLAIMS = 1_000_000
"""4 MB of entry ids: a round's fixed cost for a block is then small beside its work."""
_MOST_BLOCKS = 4_000
"""The shuffle moves a row for each chunk and block, so beyond this blocks grow instead."""
_BLOCKS_A_TASK = 16
"""64 MB a task, half of the partition that Spark aims for by default."""
MOST_SPELLINGS = 20_000_000
"""The driver holds their text, in several GB. An input with more is built by item."""


def block_count(claims: int, entries: int) -> int:
    # A round makes arrays as long as the entries for each block, so blocks must be larger.
    return min(_MOST_BLOCKS, -(-claims // max(BLOCK_CLAIMS, 2 * entries)))


def distinct_spellings(scan: Scan) -> pa.Table | None:
    """Spark groups the chunks' spellings. None if they are too many for the driver."""
    unpacker = scan.unpacker
    chunks = scan.chunks.select(*unpacker.columns_for_spellings)
    rows = chunks.mapInArrow(unpacker.spelling_rows, unpacking.SPELLING_SCHEMA)
    keys = rows.columns[:-1]
    grouped = rows.groupBy(*keys).sum("claims").toDF(*keys, "claims")
    found = collect(grouped.limit(MOST_SPELLINGS + 1))
    return found if len(found) <= MOST_SPELLINGS else None


def build_blocks(
    engine: Engine, scan: Scan, spellings: pa.Table, ids: Array, driver_claims: int, keep: bool
) -> tuple[Texts, Blocks]:
    """The sources' names in order, and the blocks. With `keep`, those stay on the executors.

    `ids` has the entry of each of the distinct spellings.
    """
    count = block_count(scan.claims, int(ids.max()) + 1)
    splitters = scan.splitters([tally.sampled_names for tally in scan.tallies], count)
    lookup = engine.broadcast(_lookup(spellings, ids))
    cut = partial(bucketing.cut_chunks, scan.unpacker, lookup, splitters)
    pieces = scan.chunks.select("spellings", "runs").mapInArrow(cut, bucketing.PIECE_SCHEMA)
    return merge(engine, pieces, count, scan.claims <= driver_claims and not keep, driver_claims)


def _lookup(spellings: pa.Table, ids: Array) -> tuple[int, Array, Array]:
    """A salt, the spellings' hashes under it in ascending order, and the entry of each."""
    for salt in range(8):
        hashes = unpacking.spelling_hashes(spellings, salt)
        order = np.argsort(hashes)
        if np.diff(hashes[order]).all():
            return salt, hashes[order], ids[order].astype(np.int32)
    raise RuntimeError("Spellings collide under every hash.")


def merge(
    engine: Engine, pieces: Any, count: int, to_driver: bool, driver_claims: int
) -> tuple[Texts, Blocks]:
    partitions = max(min(count, engine.parallelism), -(-count // _BLOCKS_A_TASK))
    merged = engine.per_bucket(pieces, bucketing.merge_pieces, bucketing.MERGED_SCHEMA, partitions)
    if not to_driver:
        merged = engine.pin(merged)
    found = collect(merged if to_driver else merged.drop("block"))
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

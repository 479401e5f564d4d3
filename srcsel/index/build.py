"""The second scan of the claims: Spark groups them by source into blocks."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.errors import InputError
from srcsel.index import bucketing
from srcsel.index.entries import Scan
from srcsel.io.text import TEXT, Texts, texts, trim, whole
from srcsel.rounds import tasks
from srcsel.rounds.base import Blocks, DriverBlocks
from srcsel.rounds.block import offsets_of
from srcsel.rounds.engine import Engine
from srcsel.rounds.spark import SparkBlocks

BLOCK_CLAIMS = 1_000_000
_MOST_BLOCKS = 4_000
_BLOCKS_A_TASK = 16
_SAMPLES_A_BLOCK = 100


def block_count(claims: int, entries: int) -> int:
    # A round makes arrays as long as the entries for each block, so blocks must be larger.
    return min(_MOST_BLOCKS, -(-claims // max(BLOCK_CLAIMS, 2 * entries)))


def build_blocks(
    engine: Engine, scan: Scan, driver_claims: int, keep: bool
) -> tuple[Texts, Blocks]:
    """The sources' names in order, and the blocks. With `keep`, those stay on the executors."""
    claims, count = scan.claims, block_count(scan.rows, len(scan.entries))
    splitters = _splitters(claims.rows, count, scan.rows * 1.0)
    cut = partial(
        bucketing.cut_claims, engine.broadcast((scan.spellings, scan.entry_ids)), splitters
    )
    pieces = claims.rows.selectExpr("source", claims.spelling).mapInArrow(
        cut, bucketing.PIECE_SCHEMA
    )
    return merge(engine, pieces, count, scan.rows <= driver_claims and not keep, driver_claims)


def _splitters(rows: Any, count: int, total: float) -> Texts:
    """Names that cut the claims into even ranges. Results do not depend on them."""
    if count == 1:
        return texts([])
    share = min(1.0, count * _SAMPLES_A_BLOCK / total)
    sample = rows.select("source").where(f"rand(0) < {share:.12f}").toArrow()["source"]
    names = trim(whole(sample.cast(TEXT))).drop_null()
    if not len(names):
        return texts([])
    return pc.unique(names.sort().take(np.arange(1, count) * len(names) // count))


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
    buckets = found["bucket"].to_numpy()
    names = list(tasks.unpacked(found["names"]))
    first_ids = offsets_of(np.bincount(buckets, [len(each) for each in names]).astype(np.int64))
    all_names = pa.concat_arrays([names[at] for at in np.argsort(buckets)])
    if to_driver:
        return all_names, DriverBlocks(
            block for _, block in tasks.blocks_in(found.to_batches(), first_ids)
        )
    claims = sum(tasks.unpacked(found["claims"]))
    return all_names, SparkBlocks(engine, merged, claims, driver_claims, first_ids)

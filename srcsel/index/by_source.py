"""Claims held by source, in blocks, and how the engine groups them so."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, Block, offsets_of
from srcsel.core.errors import InputError
from srcsel.core.footprint import return_unused
from srcsel.core.names import Names
from srcsel.core.rounds import Blocks, DriverBlocks
from srcsel.core.shard import OneShard, Shard
from srcsel.core.text import Texts
from srcsel.engine import tasks
from srcsel.engine.arrow import collect
from srcsel.engine.blocks import SparkBlocks
from srcsel.engine.engine import Engine
from srcsel.index import bucketing, unpacking
from srcsel.index.entries import Remarks, entries_of
from srcsel.index.grouped import GroupedClaims
from srcsel.index.sampling import Sample
from srcsel.index.saving import SCHEMAS
from srcsel.index.scan import Scan
from srcsel.truth.accuracy import mean_probability, sizes_of
from srcsel.truth.evidence import Discovery
from srcsel.values.scheme import Scheme

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

BLOCK_CLAIMS = 1_000_000
"""Claims in a block. With 4 MB of entry ids, a round's fixed cost is small beside its work."""
_MOST_BLOCKS = 4_000
"""The shuffle moves a row for each chunk and block, so beyond this blocks grow instead."""
_BLOCKS_A_TASK = 16
"""Blocks in a task: 64 MB, half of the partition that Spark aims for by default."""
MOST_SPELLINGS = 20_000_000
"""The most spellings that the driver holds, in several GB. A larger input is grouped by item."""
_CLAIMS_A_FILE = 20_000_000
"""Claims in one file of a saved index: about 30 MB of Parquet."""


@dataclass(frozen=True)
class ClaimsBySource(GroupedClaims):
    """The driver holds every entry, as one shard; its blocks may be on the executors."""

    shards: OneShard
    on_executors: SparkBlocks | None = None
    """The same blocks, where they were kept there to be saved."""
    is_sampled = False

    @staticmethod
    def of(scheme: Scheme, sources: Names, shard: Shard) -> ClaimsBySource:
        """Return the claims of this shard, which is the whole input."""
        counts = {"claims": shard.blocks.claims, "sources": len(sources.names)}
        counts |= {"items": len(shard.entries.item_names), "entries": len(shard.entries)}
        return ClaimsBySource(scheme, sources, OneShard(shard), counts, int(shard.labelled.sum()))

    def sample(self, wanted: Array | None = None) -> Sample:
        return Sample.whole(self.shards.shard)

    def with_probabilities(self, discovery: Discovery) -> ClaimsBySource:
        shard = replace(self.shards.shard, probabilities=discovery.probabilities)
        return replace(self, shards=OneShard(shard))

    def source_figures(self, only: Block | None = None) -> tuple[Array, Array]:
        if self.source_claims is not None:
            return super().source_figures(only)
        blocks, probabilities = self.shards.shard.blocks, self.shards.shard.probabilities
        if only is not None:
            return only.sizes, mean_probability(only, probabilities)
        count = self.counts["sources"]
        claims = blocks.per_source(sizes_of, count)
        return claims, blocks.per_source(mean_probability, count, probabilities)

    def postings(self, engine: Engine) -> DataFrame:
        assert self.on_executors is not None
        frame = self.on_executors.as_frame(bucketing.postings_of, SCHEMAS["postings"])
        files = -(-self.on_executors.claims // _CLAIMS_A_FILE)
        frame = frame.repartitionByRange(files, "entry") if files > 1 else frame.repartition(1)
        # In order of entry, as a shard's are, so that a query's filter skips most row groups.
        return frame.sortWithinPartitions("entry")


def block_count(claims: int, entries: int) -> int:
    # A round makes arrays as long as the entries for each block, so blocks must be larger.
    return min(_MOST_BLOCKS, -(-claims // max(BLOCK_CLAIMS, 2 * entries)))


def distinct_spellings(scan: Scan) -> pa.Table | None:
    """Return the distinct spellings with their claim counts; None if too many for the driver."""
    unpacker = scan.unpacker
    chunks = scan.chunks.select(*unpacker.columns_for_spellings)
    rows = chunks.mapInArrow(unpacker.spelling_rows, unpacking.SPELLING_SCHEMA)
    keys = rows.columns[:-1]
    grouped = rows.groupBy(*keys).sum("claims").toDF(*keys, "claims")
    found = collect(grouped.limit(MOST_SPELLINGS + 1))
    return found if len(found) <= MOST_SPELLINGS else None


def group_by_source(
    engine: Engine, scan: Scan, spellings: pa.Table, driver_claims: int, keep: bool
) -> tuple[ClaimsBySource, Remarks, Texts]:
    """Return the claims, the remarks on their values, and the items' names.

    `spellings` come from `distinct_spellings`. With `keep`, the blocks stay on the executors too.
    """
    entries, ids, given, remarks = entries_of(
        spellings, scan.scheme, scan.has_probabilities, scan.label
    )
    count = block_count(scan.claims, int(ids.max()) + 1)
    splitters = scan.splitters([chunk.sampled_names for chunk in scan.facts], count)
    lookup = engine.broadcast(_lookup(spellings, ids))
    cut = partial(bucketing.cut_chunks, scan.unpacker, lookup, splitters)
    pieces = scan.chunks.select("spellings", "runs").mapInArrow(cut, bucketing.PIECE_SCHEMA)
    to_driver = scan.claims <= driver_claims and not keep
    names, blocks = merge(engine, pieces, count, to_driver, driver_claims)
    on_executors = blocks if isinstance(blocks, SparkBlocks) else None
    if on_executors and blocks.claims <= driver_claims:
        blocks = on_executors.on_driver()
    return_unused()
    claims = ClaimsBySource.of(scan.scheme, Names(names), Shard(entries, blocks, given))
    return replace(claims, on_executors=on_executors), remarks, entries.item_names


def _lookup(spellings: pa.Table, ids: Array) -> tuple[int, Array, Array]:
    """Return a salt without collisions, the spellings' sorted hashes, and the entry of each."""
    for salt in range(8):
        hashes = unpacking.spelling_hashes(spellings, salt)
        order = np.argsort(hashes)
        if np.diff(hashes[order]).all():
            return salt, hashes[order], ids[order].astype(np.int32)
    raise RuntimeError("Spellings collide under every hash.")


def merge(
    engine: Engine, pieces: Any, count: int, to_driver: bool, driver_claims: int
) -> tuple[Texts, Blocks]:
    """Merge each bucket's pieces into a block, and return the sources' names and the blocks."""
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

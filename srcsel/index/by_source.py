"""Claims held by source, in blocks, and how the engine groups them so."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, Block, offsets_of, sizes_of
from srcsel.core.errors import InputError
from srcsel.core.footprint import return_unused
from srcsel.core.names import Names
from srcsel.core.rounds import Blocks, DriverBlocks
from srcsel.core.shard import OneShard, Shard
from srcsel.core.tables import ResultTable
from srcsel.core.text import Texts
from srcsel.engine.blocks import EngineBlocks, blocks_in
from srcsel.engine.engine import Engine
from srcsel.engine.records import Records
from srcsel.index import bucketing, unpacking
from srcsel.index.entries import Remarks, entries_of
from srcsel.index.grouped import GroupedClaims
from srcsel.index.sampling import Sample
from srcsel.index.saving import SCHEMAS
from srcsel.index.scan import Scan
from srcsel.truth.evidence import Discovery
from srcsel.values.scheme import Scheme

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
    on_executors: EngineBlocks | None = None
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
            return only.sizes, _mean_probability(only, probabilities)
        count = self.counts["sources"]
        claims = blocks.per_source(sizes_of, count)
        return claims, blocks.per_source(_mean_probability, count, probabilities)

    def postings(self) -> ResultTable:
        assert self.on_executors is not None
        table = self.on_executors.table(bucketing.postings_of, SCHEMAS["postings"])
        # In order of entry, as a shard's are, so that a query's filter skips most row groups.
        return replace(table, sorted_into=("entry", -(-self.on_executors.claims // _CLAIMS_A_FILE)))


def _mean_probability(block: Block, probabilities: Array) -> Array:
    return block.totals(probabilities) / np.maximum(block.sizes, 1)


def block_count(claims: int, entries: int) -> int:
    # A round makes arrays as long as the entries for each block, so blocks must be larger.
    return min(_MOST_BLOCKS, -(-claims // max(BLOCK_CLAIMS, 2 * entries)))


def distinct_spellings(scan: Scan) -> pa.Table | None:
    """Return the distinct spellings with their claim counts; None if too many for the driver."""
    unpacker = scan.unpacker
    chunks = scan.chunks.only(*unpacker.columns_for_spellings)
    return chunks.summed(unpacker.spelling_rows, unpacking.SPELLING_SCHEMA, MOST_SPELLINGS)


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
    pieces = scan.chunks.only("spellings", "runs").map(cut, "piece")
    to_driver = scan.claims <= driver_claims and not keep
    names, blocks = merge(engine, pieces, count, to_driver, driver_claims)
    on_executors = blocks if isinstance(blocks, EngineBlocks) else None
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
    engine: Engine, pieces: Records, count: int, to_driver: bool, driver_claims: int
) -> tuple[Texts, Blocks]:
    """Merge each bucket's pieces into a block, and return the sources' names and the blocks."""
    partitions = max(min(count, engine.parallelism), -(-count // _BLOCKS_A_TASK))
    merged = pieces.by_bucket(bucketing.merge_pieces, partitions, "facts", "value")
    merged = merged if to_driver else merged.keep()
    if not (found := (merged if to_driver else merged.only("facts")).collect()):
        raise InputError("The claims changed while they were being read. Save them first.")
    names, claims = zip(*(record["facts"] for record in found), strict=True)
    sizes = np.bincount([record["bucket"] for record in found], list(map(len, names)))
    first_ids, all_names = offsets_of(sizes.astype(np.int64)), pa.concat_arrays(names)
    if to_driver:
        return all_names, DriverBlocks(block for _, block in blocks_in(found, first_ids))
    return all_names, EngineBlocks(engine, merged, sum(claims), driver_claims, first_ids)

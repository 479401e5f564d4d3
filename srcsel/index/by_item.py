"""Claims held by item, in shards, and how the engine groups them so."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, Block, offsets_of
from srcsel.core.entries import WEIGHT_UNITS
from srcsel.core.errors import InputError
from srcsel.core.names import Names
from srcsel.core.shard import Shard
from srcsel.core.text import Texts, numbered
from srcsel.engine.engine import Engine
from srcsel.engine.shards import SHARD_SCHEMA, EngineShards
from srcsel.engine.spill import Spill
from srcsel.index import sharding
from srcsel.index.bucketing import PIECE_SCHEMA, postings_of
from srcsel.index.entries import Remarks
from srcsel.index.evidence import probabilities_in
from srcsel.index.grouped import GroupedClaims
from srcsel.index.sampling import Sample, sample_of
from srcsel.index.saving import SCHEMAS
from srcsel.index.scan import Scan
from srcsel.truth.evidence import Discovery
from srcsel.truth.model import Model
from srcsel.values.scheme import Scheme

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

SHARD_CLAIMS = 500_000
"""Claims in a shard. Measured: building one takes about 100 MB, and larger are no faster."""
_TASKS_A_CORE = 4
"""Tasks for each core: several, so that unequal tasks even out."""
_SHARDS_A_TASK = 8
"""Shards in a task, whose pieces take under 100 MB. It combines their results to send them."""
_MOST_SHARDS = 4_000
"""The shuffle moves a row for each chunk and shard, so beyond this shards grow instead."""


@dataclass(frozen=True)
class ClaimsByItem(GroupedClaims):
    """The engine holds shards of whole items, and the driver a sample. It suits few sources."""

    shards: EngineShards
    is_sampled = True

    def sample(self, wanted: Array | None = None) -> Sample:
        assert self.source_claims is not None
        items = self.counts["items"]
        return sample_of(self.shards, self.source_claims, items, self.labelled, wanted)

    def with_probabilities(self, discovery: Discovery) -> ClaimsByItem:
        assert self.source_claims is not None
        count = self.counts["sources"]
        shards, found = self.shards.derive(_with_probabilities, self.scheme, count, discovery.model)
        totals = np.zeros(count, np.int64)
        for ids, sums in found:
            totals[ids] += sums
        accuracy = totals / WEIGHT_UNITS / np.maximum(self.source_claims, 1)
        return replace(self, shards=shards, source_accuracy=accuracy)

    def postings(self, engine: Engine) -> DataFrame:
        return self.shards.table(_postings, SCHEMAS["postings"]).frame()


def _with_probabilities(
    shard: Shard, scheme: Scheme, source_count: int, model: Model | None
) -> tuple[Shard, tuple[Array, Array]]:
    """Return the shard with the model applied, and its sources' ids and sums of probabilities."""
    probabilities = probabilities_in(shard, scheme, source_count, model)
    sums = shard.block.totals(np.rint(probabilities * WEIGHT_UNITS).astype(np.int64))
    return replace(shard, probabilities=probabilities), (shard.block.ids, sums)


def _postings(shard: Shard) -> pa.Table:
    block = shard.block
    if shard.first_entry + len(shard.entries) > 2**31:
        raise InputError(f"A saved index holds at most {2**31:,} entries. Split the items.")
    placed = Block(block.ids, block.offsets, block.entries + shard.first_entry)
    return pa.Table.from_batches([postings_of(placed)])


def shard_count(claims: int) -> int:
    return min(_MOST_SHARDS, -(-claims // SHARD_CLAIMS))


def task_count(engine: Engine, shards: int) -> int:
    wanted = max(_TASKS_A_CORE * engine.parallelism, shards // _SHARDS_A_TASK)
    return engine.task_count(min(shards, wanted))


def group_by_item(engine: Engine, scan: Scan) -> tuple[ClaimsByItem, Remarks, Texts]:
    """Return the claims, the remarks on their values, and the items whose names may look alike."""
    count, spill = shard_count(scan.claims), Spill.of(engine)
    splitters = scan.splitters(scan.sampled_items(), count)
    with closing(Spill.of(engine)) as of_pieces:
        cut = partial(sharding.cut_chunks, scan.unpacker, splitters, of_pieces)
        pieces = scan.chunks.select("spellings", "runs").mapInArrow(cut, PIECE_SCHEMA)
        merge = partial(
            sharding.merge_pieces, scan.scheme, scan.has_probabilities, scan.label, spill
        )
        rows = engine.per_bucket(pieces, merge, SHARD_SCHEMA, task_count(engine, count))
        shards, found = EngineShards.pin(engine, rows, spill)
    facts = cast(list[sharding.ShardFacts], found)
    sources, ids = numbered(pa.concat_arrays([each.sources for each in facts]))
    claims = np.bincount(ids, np.concatenate([each.claims for each in facts])).astype(np.int64)
    first_items = offsets_of(np.array([len(each.loose_hashes) for each in facts])).tolist()
    first_entries = offsets_of(np.array([each.entries for each in facts])).tolist()
    places = {
        each.bucket: (first_items[at], first_entries[at], int(each.claims.sum()))
        for at, each in enumerate(facts)
    }
    shards = shards.mapped(sharding.placed, sources, places)
    hashes = np.concatenate([each.loose_hashes for each in facts])
    hashes.sort()
    alike = sources[:0]
    if len(repeated := hashes[1:][hashes[1:] == hashes[:-1]]):
        alike = pa.concat_arrays(shards.collect(sharding.items_hashing_to, repeated))
    remarks = Remarks.total([each.remarks for each in facts])
    counts = {"claims": int(claims.sum()), "sources": len(sources)}
    counts |= {"items": first_items[-1], "entries": first_entries[-1]}
    grouped = ClaimsByItem(scan.scheme, Names(sources), shards, counts, source_claims=claims)
    return grouped, remarks, alike

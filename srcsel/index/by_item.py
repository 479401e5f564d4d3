"""Claims held by item, in shards, and how the engine groups them so."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, Block, offsets_of
from srcsel.core.entries import WEIGHT_UNITS
from srcsel.core.errors import InputError
from srcsel.core.names import Names
from srcsel.core.shard import Shard
from srcsel.core.tables import ResultTable
from srcsel.core.text import Texts, numbered
from srcsel.engine.engine import Engine
from srcsel.engine.shards import EngineShards
from srcsel.index import sharding
from srcsel.index.bucketing import postings_of
from srcsel.index.entries import Remarks
from srcsel.index.evidence import probabilities_in
from srcsel.index.grouped import GroupedClaims
from srcsel.index.sampling import Sample, sample_of
from srcsel.index.saving import SCHEMAS
from srcsel.index.scan import Scan
from srcsel.truth.evidence import Discovery
from srcsel.truth.model import Model
from srcsel.values.scheme import Scheme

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

    def postings(self) -> ResultTable:
        return self.shards.table(_postings, SCHEMAS["postings"])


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
    return postings_of(placed)


def shard_count(claims: int) -> int:
    return min(_MOST_SHARDS, -(-claims // SHARD_CLAIMS))


def task_count(engine: Engine, shards: int) -> int:
    wanted = max(_TASKS_A_CORE * engine.parallelism, shards // _SHARDS_A_TASK)
    return min(shards, wanted)


def group_by_item(engine: Engine, scan: Scan) -> tuple[ClaimsByItem, Remarks, Texts]:
    """Return the claims, the remarks on their values, and the items whose names may look alike."""
    count = shard_count(scan.claims)
    cut = partial(sharding.cut_chunks, scan.unpacker, scan.splitters(scan.sampled_items(), count))
    pieces = scan.chunks.only("spellings", "runs").map(cut, "piece")
    merge = partial(sharding.merge_pieces, scan.scheme, scan.has_probabilities, scan.label)
    merged = pieces.by_bucket(merge, task_count(engine, count), "facts", "value")
    shards, facts = EngineShards.keep(engine, merged)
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

"""Spark groups the packed claims by item, into shards."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, offsets_of
from srcsel.core.text import Texts, numbered
from srcsel.engine.engine import Engine
from srcsel.engine.shards import SHARD_SCHEMA, EngineShards
from srcsel.engine.spill import Spill
from srcsel.index import sharding
from srcsel.index.bucketing import PIECE_SCHEMA
from srcsel.index.entries import Remarks
from srcsel.index.scan import Scan

SHARD_CLAIMS = 500_000
"""Measured: building one takes about 100 MB, and larger ones are no faster."""
_TASKS_A_CORE = 4
"""So that unequal tasks even out."""
_SHARDS_A_TASK = 8
"""Their pieces take under 100 MB. A task combines their results before it sends them."""
_MOST_SHARDS = 4_000
"""The shuffle moves a row for each chunk and shard, so beyond this shards grow instead."""


@dataclass(frozen=True)
class Sharded:
    shards: EngineShards
    sources: Texts
    claims: Array
    """Of each source."""
    items: int
    entries: int
    alike: Texts
    """Items whose names may differ only in case, spacing or Unicode form."""
    remarks: Remarks

    @property
    def counts(self) -> dict[str, int]:
        claims, sources = int(self.claims.sum()), len(self.sources)
        return {"claims": claims, "sources": sources, "items": self.items, "entries": self.entries}


def shard_count(claims: int) -> int:
    return min(_MOST_SHARDS, -(-claims // SHARD_CLAIMS))


def task_count(engine: Engine, shards: int) -> int:
    wanted = max(_TASKS_A_CORE * engine.parallelism, shards // _SHARDS_A_TASK)
    return engine.task_count(min(shards, wanted))


def build_shards(engine: Engine, scan: Scan) -> Sharded:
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
    facts = cast(list[sharding.Facts], found)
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
        alike = pa.concat_arrays(shards.collect(sharding.item_names, repeated))
    remarks = Remarks.total([each.remarks for each in facts])
    return Sharded(shards, sources, claims, first_items[-1], first_entries[-1], alike, remarks)

"""An index as the tables and manifest of docs/index.md."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from srcsel.core.block import Block
from srcsel.core.errors import InputError
from srcsel.core.shard import Shard
from srcsel.core.summary import Summary
from srcsel.core.tables import ResultTable
from srcsel.index.bucketing import postings_of

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from srcsel.engine.blocks import SparkBlocks
    from srcsel.engine.engine import Engine
    from srcsel.index.index import Index
    from srcsel.index.indexed import Indexed

SCHEMAS = {
    "items": "item string, first_entry long, entries long",
    "entries": "entry long, attribute int, key string, value string, "
    "probability double, label double",
    "sources": "id long, source string, claims long, accuracy double, "
    "copies long, copy_probability double",
    "postings": "entry int, sources array<int>",
    "out_of_fold": "entry long, probability double",
}
_CLAIMS_A_FILE = 20_000_000
"""About 30 MB of Parquet."""


def manifest_of(index: Index, file_format: str) -> Summary:
    return {
        "index_format_version": index.scheme.format_version,
        "table_format": file_format,
        "scheme": index.scheme.to_json(),
    }


def tables_of(
    engine: Engine, indexed: Indexed, blocks: SparkBlocks | None, sources: pa.Table
) -> dict[str, DataFrame]:
    """`blocks` hold the claims of an input that is not sharded."""
    shards, beliefs = indexed.shards, indexed.index.beliefs
    copies = np.full(len(sources), -1)
    copies[beliefs.copiers.sources] = beliefs.copiers.originals
    columns = {
        "id": np.arange(len(sources)),
        **{name: sources[name] for name in ("source", "claims", "accuracy")},
        "copies": pa.array(copies, mask=copies < 0),
        "copy_probability": sources["copy_probability"],
    }
    tables: dict[str, ResultTable] = {
        "items": shards.table(_items, SCHEMAS["items"]),
        "entries": shards.table(_entries, SCHEMAS["entries"]),
        "sources": pa.table(columns),
    }
    if (labels := indexed.index.labels) is not None and beliefs.out_of_fold is not None:
        rows = np.flatnonzero(~np.isnan(labels))
        entries = rows if indexed.sample is None else indexed.sample.entries[rows]
        tables["out_of_fold"] = pa.table(
            {"entry": entries, "probability": beliefs.out_of_fold[rows]}
        )
    if blocks is None:
        tables["postings"] = shards.table(_postings, SCHEMAS["postings"])
    frames = {
        name: engine.frame(table) if isinstance(table, pa.Table) else table.frame()
        for name, table in tables.items()
    }
    if blocks is not None:
        # In order of entry, as a shard's are, so that a query's filter skips most row groups.
        frame = blocks.as_frame(postings_of, SCHEMAS["postings"])
        files = -(-blocks.claims // _CLAIMS_A_FILE)
        frame = frame.repartitionByRange(files, "entry") if files > 1 else frame.repartition(1)
        frames["postings"] = frame.sortWithinPartitions("entry")
    return frames


def _items(shard: Shard) -> pa.Table:
    entries = shard.entries
    return pa.table(
        {
            "item": entries.item_names,
            "first_entry": shard.first_entry + entries.starts,
            "entries": np.diff(entries.starts, append=len(entries)),
        }
    )


def _entries(shard: Shard) -> pa.Table:
    entries = shard.entries
    labels = np.full(len(entries), np.nan) if shard.labels is None else shard.labels
    return pa.table(
        {
            "entry": shard.first_entry + np.arange(len(entries)),
            "attribute": entries.attributes.astype(np.int32),
            "key": entries.keys,
            "value": entries.spellings,
            "probability": shard.probabilities,
            "label": pa.array(labels, from_pandas=True),
        }
    )


def _postings(shard: Shard) -> pa.Table:
    block = shard.block
    if shard.first_entry + len(shard.entries) > 2**31:
        raise InputError(f"A saved index holds at most {2**31:,} entries. Split the items.")
    placed = Block(block.ids, block.offsets, block.entries + shard.first_entry)
    return pa.Table.from_batches([postings_of(placed)])

"""An index as the tables and manifest of docs/index.md."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from srcsel.core.shard import Shard
from srcsel.core.summary import Summary
from srcsel.core.tables import ResultTable
from srcsel.values.scheme import Scheme

if TYPE_CHECKING:
    from srcsel.index.index import Index

SCHEMAS = {
    "items": "item string, first_entry long, entries long",
    "entries": "entry long, attribute int, key string, value string, "
    "probability double, label double",
    "sources": "id long, source string, claims long, accuracy double, "
    "copies long, copy_probability double",
    "postings": "entry int, sources array<int>",
    "out_of_fold": "entry long, probability double",
}


def schema_of(table: str, scheme: Scheme) -> str:
    return SCHEMAS[table] + ", segment string" * bool(table == "items" and scheme.segment_column)


def manifest_of(index: Index, file_format: str) -> Summary:
    """Return the keys that an index's manifest adds to the run's summary."""
    return {
        "index_format_version": index.scheme.format_version,
        "table_format": file_format,
        "scheme": index.scheme.to_json(),
        "chances": dict(index.claims.chances),
    }


def tables_of(index: Index, sources: pa.Table) -> dict[str, ResultTable]:
    """Return the tables to save, by name. `sources` is the index's `source_table`."""
    shards, discovery = index.shards, index.discovery
    copies = np.full(len(sources), -1)
    copies[discovery.copiers.sources] = discovery.copiers.originals
    columns = {
        "id": np.arange(len(sources)),
        **{name: sources[name] for name in ("source", "claims", "accuracy")},
        "copies": pa.array(copies, mask=copies < 0),
        "copy_probability": sources["copy_probability"],
    }
    tables: dict[str, ResultTable] = {
        "items": shards.table(_items, schema_of("items", index.scheme)),
        "entries": shards.table(_entries, SCHEMAS["entries"]),
        "sources": pa.table(columns),
    }
    if (labels := index.sample.labels) is not None and discovery.out_of_fold is not None:
        rows = np.flatnonzero(~np.isnan(labels))
        entries = index.sample.entry_ids[rows]
        tables["out_of_fold"] = pa.table(
            {"entry": entries, "probability": discovery.out_of_fold[rows]}
        )
    return tables | {"postings": index.claims.postings()}


def _items(shard: Shard) -> pa.Table:
    entries = shard.entries
    return pa.table(
        {
            "item": entries.item_names,
            "first_entry": shard.first_entry + entries.starts,
            "entries": np.diff(entries.starts, append=len(entries)),
            **({} if entries.segments is None else {"segment": entries.segments}),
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

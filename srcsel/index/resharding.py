"""The executors' half of loading a saved index as shards. `edges` are the shards' first entries."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array, Block
from srcsel.core.entries import Entries
from srcsel.core.rounds import DriverBlocks
from srcsel.core.shard import Shard
from srcsel.core.text import as_text
from srcsel.engine.records import Record


def entries_in(items: pa.Table, rows: pa.Table) -> tuple[Entries, Array, Array | None]:
    """Return entries, probabilities and labels, from sorted rows of saved `items` and `entries`."""
    entries = Entries(
        as_text(items["item"]),
        np.repeat(np.arange(len(items)), items["entries"].to_numpy()),
        rows["attribute"].to_numpy(),
        as_text(rows["key"]),
        as_text(rows["value"]),
        as_text(items["segment"]) if "segment" in items.column_names else None,
    )
    labels = rows["label"].to_numpy() if rows["label"].null_count < len(rows) else None
    return entries, rows["probability"].to_numpy(), labels


def cut_rows(table: str, edges: Array, batches: Iterable[pa.RecordBatch]) -> Iterator[Record]:
    """Yield the rows of a saved table, in one piece for each shard that they belong to."""
    for batch in batches:
        places = batch["first_entry" if table == "items" else "entry"].to_numpy()
        buckets = np.searchsorted(edges, places, "right") - 1
        for bucket in np.unique(buckets).tolist():
            yield {"bucket": bucket, "piece": (table, batch.filter(buckets == bucket))}


def merge_rows(edges: Array, first_items: Array, bucket: int, records: list[Record]) -> Record:
    """Return a record of one bucket's pieces as a shard, and its count of labelled items."""
    pieces = [record["piece"] for record in records]
    items, rows, postings = (
        pa.Table.from_batches([batch for name, batch in pieces if name == wanted])
        for wanted in ("items", "entries", "postings")
    )
    entries, probabilities, labels = entries_in(items.sort_by("first_entry"), rows.sort_by("entry"))
    sizes = pc.list_value_length(postings["sources"]).to_numpy()
    block = Block.from_claims(
        pc.list_flatten(postings["sources"]).to_numpy(),
        np.repeat(postings["entry"].to_numpy() - edges[bucket], sizes),
    )
    firsts = int(first_items[bucket]), int(edges[bucket])
    shard = Shard(entries, DriverBlocks([block]), probabilities, labels, *firsts)
    return {"bucket": bucket, "facts": int(shard.labelled.sum()), "value": shard}

"""The executors' half of building blocks.

Sources are split into buckets by ranges of their names. Each chunk is cut into one piece a
bucket, so the shuffle moves a few large rows of integers, and each name only once a piece.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array, Block, compact, offsets_of, spans
from srcsel.core.errors import InputError
from srcsel.core.text import TEXT, mask, numbered
from srcsel.engine.records import Record, Shared
from srcsel.index.packing import Runs
from srcsel.index.unpacking import Unpacker, spelling_hashes


def buckets_of(names: pa.Array, splitters: pa.Array) -> Array:
    """Return each name's bucket: how many of the sorted `splitters` are at or below it."""
    low = np.zeros(len(names), np.int64)
    for bit in reversed(range(len(splitters).bit_length())):
        tried = low + (1 << bit)
        splitter = splitters.take(np.minimum(tried, len(splitters)) - 1)
        low = np.where(
            (tried <= len(splitters)) & mask(pc.greater_equal(names, splitter)), tried, low
        )
    return low


def _pieces(runs: Runs, splitters: pa.Array) -> Iterator[Record]:
    buckets = buckets_of(runs.names, splitters)
    order = np.argsort(buckets.astype(np.uint16), kind="stable")
    edges = np.searchsorted(buckets[order], np.arange(len(splitters) + 2))
    starts = offsets_of(runs.sizes)
    for bucket in np.flatnonzero(np.diff(edges)).tolist():
        rows = order[edges[bucket] : edges[bucket + 1]]
        claimed = runs.claimed.take(spans(starts[rows], runs.sizes[rows]))
        yield {"bucket": bucket, "piece": Runs(runs.names.take(rows), runs.sizes[rows], claimed)}


def _places(keys: Array, wanted: Array) -> Array:
    """Return the position of each wanted key among the ascending `keys`, or -1."""
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, places, -1)


def cut_chunks(
    unpacker: Unpacker,
    lookup: Shared[tuple[int, Array, Array]],
    splitters: pa.Array,
    records: Iterable[Record],
) -> Iterator[Record]:
    """Yield each chunk's claims as entry ids, in one piece for each bucket of sources."""
    salt, hashes, entry_ids = lookup.value
    for spellings, runs in unpacker.chunks(records):
        places = _places(hashes, spelling_hashes(spellings, salt))
        if (places < 0).any():
            raise InputError("The claims changed while they were being read. Save them first.")
        entries = compact(entry_ids[places]).take(runs.claimed)
        yield from _pieces(replace(runs, claimed=entries), splitters)


def cut_postings(
    lookup: Shared[Array], splitters: pa.Array, batches: Iterable[pa.RecordBatch]
) -> Iterator[Record]:
    """Yield a saved index's rows of (entry, sources), in one piece for each bucket of sources.

    Only the entries in `lookup` are kept, and they are numbered again without gaps.
    """
    for batch in batches:
        places = _places(lookup.value, batch["entry"].to_numpy())
        entries = np.repeat(places, pc.list_value_length(batch["sources"]).to_numpy())
        encoded = (
            pc.filter(batch["sources"].flatten(), entries >= 0).cast(pa.int64()).dictionary_encode()
        )
        runs = Runs.of(encoded.dictionary, encoded.indices.to_numpy(), entries[entries >= 0])
        yield from _pieces(runs, splitters)


def merge_pieces(bucket: int, records: list[Record]) -> Record:
    """Return a record that holds one bucket's pieces as a block, its sources in order of name."""
    pieces = [record["piece"] for record in records]
    distinct, places = numbered(pa.concat_arrays([piece.names for piece in pieces]))
    sources = np.repeat(places.astype(np.uint32), np.concatenate([piece.sizes for piece in pieces]))
    block = Block.from_claims(sources, np.concatenate([piece.claimed for piece in pieces]))
    if pa.types.is_integer(distinct.type):
        block, distinct = replace(block, ids=distinct.to_numpy()), pa.array([], TEXT)
    return {"bucket": bucket, "facts": (distinct, block.claims), "value": block}


def postings_of(block: Block) -> pa.Table:
    """Return a row for each of the block's entries, with the block's sources that claim it."""
    turned = Block.from_claims(block.entries, block.per_claim(block.ids))
    sources = pa.ListArray.from_arrays(
        turned.offsets.astype(np.int32), turned.entries.astype(np.int32)
    )
    return pa.table({"entry": turned.ids.astype(np.int32), "sources": sources})

"""The executors' half of building blocks.

Sources are split into buckets by ranges of their names. Each chunk is cut into one piece a
bucket, so the shuffle moves a few large rows of integers, and each name only once a piece.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.errors import InputError
from srcsel.index.packing import spelling_hashes
from srcsel.io.text import TEXT, mask, numbered
from srcsel.rounds.block import Array, Block
from srcsel.rounds.tasks import packed_row, unpacked

PIECE_SCHEMA = "bucket int, piece binary"
MERGED_SCHEMA = "bucket int, names binary, claims binary, block binary"


def _buckets(names: Any, splitters: Any) -> Array:
    """A binary search for all names at once: how many splitters each is not below."""
    low = np.zeros(len(names), np.int64)
    for bit in reversed(range(len(splitters).bit_length())):
        tried = low + (1 << bit)
        splitter = splitters.take(np.minimum(tried, len(splitters)) - 1)
        low = np.where(
            (tried <= len(splitters)) & mask(pc.greater_equal(names, splitter)), tried, low
        )
    return low


def _pieces(names: Any, sources: Array, entries: Array, splitters: Any) -> Iterator[pa.RecordBatch]:
    buckets = _buckets(names, splitters)
    order = np.argsort(buckets.astype(np.uint16), kind="stable")
    places = np.empty(len(order), np.int64)
    places[order] = np.arange(len(order))
    block = Block.from_claims(places[sources], entries)
    name_of = order[block.ids]
    edges = np.searchsorted(buckets[name_of], np.arange(len(splitters) + 2))
    for bucket in np.flatnonzero(np.diff(edges)).tolist():
        first, end = edges[bucket : bucket + 2]
        offsets = block.offsets[first : end + 1]
        piece = Block(
            np.arange(end - first), offsets - offsets[0], block.entries[offsets[0] : offsets[-1]]
        )
        yield packed_row(bucket, piece=(names.take(name_of[first:end]), piece))


def _places(keys: Array, wanted: Array) -> Array:
    """Among the ascending keys, or -1."""
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, places, -1)


def cut_chunks(lookup: Any, splitters: Any, batches: Iterable[Any]) -> Iterator[pa.RecordBatch]:
    salt, hashes, entry_ids = lookup.value
    for chunk in (chunk for batch in batches for chunk in unpacked(batch["chunk"])):
        places = _places(hashes, spelling_hashes(chunk.spellings, salt))
        if (places < 0).any():
            raise InputError("The claims changed while they were being read. Save them first.")
        yield from _pieces(
            chunk.names, chunk.sources, entry_ids[places].take(chunk.spelled), splitters
        )


def cut_postings(lookup: Any, splitters: Any, batches: Iterable[Any]) -> Iterator[pa.RecordBatch]:
    """From a saved index's rows of (entry, sources). Entries are numbered again, without gaps."""
    for batch in batches:
        places = _places(lookup.value, batch["entry"].to_numpy())
        entries = np.repeat(places, pc.list_value_length(batch["sources"]).to_numpy())
        encoded = (
            batch["sources"].flatten().filter(entries >= 0).cast(pa.int64()).dictionary_encode()
        )
        yield from _pieces(
            encoded.dictionary, encoded.indices.to_numpy(), entries[entries >= 0], splitters
        )


def merge_pieces(table: pa.Table) -> pa.Table:
    """One bucket's pieces as a block, with its sources in order of name."""
    names, pieces = zip(*unpacked(table["piece"]), strict=True)
    distinct, places = numbered(pa.concat_arrays(names))
    sources = np.repeat(places, np.concatenate([piece.sizes for piece in pieces]))
    block = Block.from_claims(sources, np.concatenate([piece.entries for piece in pieces]))
    if pa.types.is_integer(distinct.type):
        block, distinct = replace(block, ids=distinct.to_numpy()), pa.array([], TEXT)
    row = packed_row(table["bucket"][0].as_py(), names=distinct, claims=block.claims, block=block)
    return pa.Table.from_batches([row])


def postings_of(block: Block) -> pa.RecordBatch:
    """A row for each entry, with this block's sources that claim it. So no row outgrows a block."""
    turned = Block.from_claims(block.entries, block.spread(block.ids))
    sources = pa.ListArray.from_arrays(
        turned.offsets.astype(np.int32), turned.entries.astype(np.int32)
    )
    return pa.record_batch({"entry": turned.ids.astype(np.int32), "sources": sources})

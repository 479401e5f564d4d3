"""The executors' half of building shards.

Items are split into buckets by ranges of their names. Each chunk is cut into one piece a bucket,
and a bucket's pieces become a shard.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array, Block, compact, offsets_of
from srcsel.core.errors import InputError
from srcsel.core.names import hashes, loose
from srcsel.core.rounds import DriverBlocks
from srcsel.core.shard import Shard
from srcsel.core.text import Texts, as_text, bytes_of, mask, numbered, texts, whole
from srcsel.engine.records import Record
from srcsel.index.bucketing import buckets_of
from srcsel.index.encoding import encoded
from srcsel.index.entries import Remarks, entries_of
from srcsel.index.latest import latest
from srcsel.index.packing import Runs
from srcsel.index.unpacking import Unpacker
from srcsel.values.kinds import sets
from srcsel.values.scheme import Scheme

_COMPARISONS = 4
"""Passes that merge repeated spellings, each for one more value an item. Leftovers only cost time.
"""


@dataclass(frozen=True)
class ShardFacts:
    """What the driver needs to know of a shard."""

    bucket: int
    sources: Texts
    claims: Array
    """How many claims each of `sources` has in the shard."""
    entries: int
    loose_hashes: Array
    """The hashes of its items' names, ignoring case, spacing and Unicode form."""
    remarks: Remarks


def _leading_bytes(names: Texts, skipped: int) -> Array:
    """Return eight bytes of each name, after `skipped`, as a number that sorts as they do."""
    offsets, data = bytes_of(names)
    padded = np.concatenate([data, np.zeros(skipped + 8, np.uint8)])
    words: Array = np.ndarray(len(padded) - 7, ">u8", padded, strides=1)
    masks = np.array([2**64 - 2 ** (64 - 8 * size) for size in range(9)], np.uint64)
    return words[offsets[:-1] + skipped] & masks[np.clip(np.diff(offsets) - skipped, 0, 8)]


def item_buckets(names: Texts, splitters: Texts) -> Array:
    """Return the same as `buckets_of`, but faster: most names are placed by eight bytes alone."""
    if len(splitters) < 2:
        return buckets_of(names, splitters)
    prefix = os.path.commonprefix(splitters.to_pylist())  # noqa: RUF071 (they are no paths)
    words, edges = (_leading_bytes(each, len(prefix.encode())) for each in (names, splitters))
    buckets = np.searchsorted(edges, words, "right")
    unsure = np.flatnonzero((edges[buckets - 1] == words) | ~mask(pc.starts_with(names, prefix)))
    buckets[unsure] = buckets_of(names.take(unsure), splitters)
    return buckets


def _grouped(buckets: Array, count: int) -> tuple[Array, Array]:
    return np.argsort(buckets, kind="stable"), offsets_of(np.bincount(buckets, minlength=count))


def cut_chunks(unpacker: Unpacker, splitters: Texts, records: Iterable[Record]) -> Iterator[Record]:
    """Yield each chunk's spellings and claims, in one piece for each bucket of items."""
    for spellings, runs in unpacker.chunks(records):
        spellings = spellings.combine_chunks()
        buckets = item_buckets(whole(spellings["item"]), splitters).astype(np.uint16)
        order, edges = _grouped(buckets, len(splitters) + 1)
        places = np.empty(len(order), np.int32)
        places[order] = np.arange(len(order))
        claims, claim_edges = _grouped(buckets[runs.claimed], len(splitters) + 1)
        sources = np.repeat(np.arange(len(runs.sizes), dtype=np.int32), runs.sizes)
        for bucket in np.flatnonzero(np.diff(claim_edges)).tolist():
            own = claims[claim_edges[bucket] : claim_edges[bucket + 1]]
            piece = (
                spellings.take(order[edges[bucket] : edges[bucket + 1]]),
                Runs.of(runs.names, sources[own], places[runs.claimed[own]] - edges[bucket]),
            )
            yield {"bucket": bucket, "piece": piece}


def _thinned(tables: list[pa.Table]) -> tuple[pa.Table, Array]:
    """Return the pieces' spellings without most repeats, and which of them each row is.

    Most claims on an item agree, and comparing with one of them costs a fifth of hashing.
    """
    table = pa.concat_tables(tables, promote_options="default")
    claims, table = table["claims"].to_numpy(), table.drop_columns("claims").combine_chunks()
    names, items = encoded(table["item"])
    columns = [whole(each) for each in table.drop_columns("item").columns if not _is_constant(each)]
    rest = rows = np.arange(len(table))
    same_as, leader = rows.copy(), np.empty(len(names), np.int64)
    for _ in range(_COMPARISONS):
        leader[items] = rest
        leaders, same = leader[items], np.ones(len(rest), bool)
        for column in columns:
            own = column if rest is rows else column.take(rest)
            same &= mask(pc.equal(own, column.take(leaders)))
        same_as[rest] = np.where(same, leaders, rest)
        left = np.flatnonzero(~same & (rest != leaders))
        rest, items = rest[left], items[left]
    kept = np.flatnonzero(same_as == rows)
    places = np.empty(len(rows), np.int64)
    places[kept] = np.arange(len(kept))
    ids = places[same_as]
    return table.take(kept).append_column("claims", [np.bincount(ids, claims)]), ids


def _is_constant(column: pa.ChunkedArray) -> bool:
    if pa.types.is_integer(column.type) and not column.null_count:
        return pc.min(column) == pc.max(column)
    return column.null_count == len(column)


def _as_sets(claims: pa.Table, sources: Array, fields: list[int]) -> tuple[pa.Table, Array]:
    """Return the claims and their sources, with a source's claims on an item of a set as one."""
    is_member, values = np.isin(claims["attribute"].to_numpy(), fields), as_text(claims["value"])
    members, others = np.flatnonzero(is_member), np.flatnonzero(~is_member)
    owners = encoded(claims["item"])[1].astype(np.int64) << 32 | sources
    firsts, joined = sets.grouped(owners[members], values.take(members))
    rows = np.append(others, members[firsts])
    found = claims.drop_columns(["value", "claims"]).take(rows)
    found = found.append_column("value", pa.concat_arrays([values.take(others), texts(joined)]))
    return found.append_column("claims", [np.ones(len(rows))]), sources[rows]


def merge_pieces(
    scheme: Scheme, has_probabilities: bool, label: str, bucket: int, records: list[Record]
) -> Record:
    """Return a record that holds one bucket's pieces as a shard, with source ids of its own."""
    tables, runs = zip(*(record.pop("piece") for record in records), strict=True)
    firsts = offsets_of(np.array(list(map(len, tables))))
    spellings, ids = _thinned(list(tables))
    claimed = ids[
        np.concatenate([each.claimed + firsts[at : at + 1] for at, each in enumerate(runs)])
    ]
    names, places = numbered(pa.concat_arrays([each.names for each in runs]))
    sources = np.repeat(places.astype(np.uint32), np.concatenate([each.sizes for each in runs]))
    del tables, runs
    if "time" in spellings.column_names:
        kept = latest(spellings, sources, claimed, scheme, label)
        still_claimed, claimed = np.unique(claimed[kept], return_inverse=True)
        spellings, sources = spellings.take(still_claimed), sources[kept]
    if scheme.set_fields:
        spellings, sources = _as_sets(spellings.take(claimed), sources, scheme.set_fields)
        claimed = np.arange(len(sources))
    entries, ids, given, remarks = entries_of(spellings, scheme, has_probabilities, label)
    block = Block.from_claims(sources, compact(ids)[claimed])
    loose_hashes = hashes(loose(entries.item_names))
    facts = ShardFacts(bucket, names, block.sizes, len(entries), loose_hashes, remarks)
    stored = bucket, names, Shard(entries, DriverBlocks([block]), given)
    return {"bucket": bucket, "facts": facts, "value": stored}


def placed(
    stored: tuple[int, Texts, Shard], sources: Texts, places: dict[int, tuple[int, int, int]]
) -> Shard:
    """Return the shard with the whole input's ids for its sources, items and entries.

    `places` has each bucket's first item, first entry and number of claims.
    """
    bucket, names, shard = stored
    first_item, first_entry, claims = places.get(bucket, (0, 0, 0))
    ids = pc.index_in(names, sources)
    if ids.null_count or shard.blocks.claims != claims:
        raise InputError("The claims changed since they were first read. Save them, and run again.")
    blocks = DriverBlocks([replace(shard.block, ids=ids.to_numpy())])
    return replace(shard, blocks=blocks, first_item=first_item, first_entry=first_entry)


def items_hashing_to(shard: Shard, loose_hashes: Array) -> Texts:
    """Return the names of the shard's items that have one of these loose hashes."""
    names = shard.entries.item_names
    return pc.filter(names, np.isin(hashes(loose(names)), loose_hashes))

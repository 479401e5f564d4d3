"""Patterns: all entries that exactly the same sources claim, as one entry with their weights' sum.

A pattern's key is the sum of its sources' codes. Up to 64 sources each code is a bit, so the key
is the set itself. Beyond that the codes are random, and patterns with equal keys are compared.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from srcsel.core.block import Array, Block, compact, offsets_of, spans
from srcsel.core.names import mixed
from srcsel.core.rounds import DriverBlocks

MASK_BITS = 64
_BLOCK_CLAIMS = 2_000_000
"""Bounds the arrays that a round makes on the driver to tens of MB a thread."""


@dataclass(frozen=True)
class Patterns:
    """Patterns with their weights, in order of key whatever the order of the entries was."""

    keys: Array
    weights: Array
    """A row for each kind of weight."""
    sizes: Array | None = None
    sources: Array | None = None
    """With more than 64 sources, those of each pattern in turn: `sizes[i]` for pattern i."""

    def __reduce__(self) -> tuple[object, ...]:
        # Up to 32 sources, that is a quarter less to send.
        return _widened, (compact(self.keys), self.weights, self.sizes, self.sources)

    @staticmethod
    def of(block: Block, weights: Array, source_count: int) -> Patterns:
        """Return the block's patterns. `weights` has a column an entry; weightless ones are left
        out."""
        ids, entry_count = block.ids.astype(np.uint64), weights.shape[1]
        has_masks = source_count <= MASK_BITS
        keys = np.zeros(entry_count, np.uint64)
        codes = np.uint64(1) << ids if has_masks else source_codes(ids)
        np.add.at(keys, block.entries, block.per_claim(codes))
        found = Patterns(keys, weights)
        if not has_masks:
            offsets, rows = block.by_entry(entry_count)
            found = Patterns(keys, weights, np.diff(offsets), compact(block.ids)[rows])
        counting = np.flatnonzero(weights.any(axis=0))
        return found._merged(counting[np.argsort(keys[counting])])

    def merge(self, other: Patterns) -> Patterns:
        lists = [
            None if mine is None or theirs is None else np.concatenate([mine, theirs])
            for mine, theirs in ((self.sizes, other.sizes), (self.sources, other.sources))
        ]
        keys = np.concatenate([self.keys, other.keys])
        both = Patterns(keys, np.hstack([self.weights, other.weights]), *lists)
        # The stable sort merges two ascending runs in one pass.
        return both._merged(np.argsort(keys, kind="stable"))

    def _merged(self, order: Array) -> Patterns:
        """Return these patterns, in this order of key, with equal neighbours as one."""
        keys = self.keys[order]
        is_new = np.ones(len(order), bool)
        is_new[1:] = keys[1:] != keys[:-1]
        sizes, sources = self.sizes, self.sources
        if sizes is not None and sources is not None:
            starts, sizes = offsets_of(sizes)[order], sizes[order].astype(np.int64)
            is_new[1:] |= sizes[1:] != sizes[:-1]
            alike = np.flatnonzero(~is_new)
            mine, before = (sources[spans(starts[at], sizes[at])] for at in (alike, alike - 1))
            is_new[np.repeat(alike, sizes[alike])[mine != before]] = True
            sources, sizes = sources[spans(starts[is_new], sizes[is_new])], compact(sizes[is_new])
        firsts = np.flatnonzero(is_new)
        weights = np.array([np.add.reduceat(row[order], firsts) for row in self.weights])
        return Patterns(keys[firsts], weights, sizes, sources)

    def blocks(self, source_count: int) -> DriverBlocks:
        """Return the sources, claiming patterns in place of entries."""
        if self.sizes is None or self.sources is None:
            return DriverBlocks(map(self._claimed_by, range(source_count)))
        places = np.repeat(np.arange(len(self.keys), dtype=np.uint32), self.sizes)
        block = Block.from_claims(self.sources, places)
        cuts = np.searchsorted(block.offsets, np.arange(0, block.claims, _BLOCK_CLAIMS))
        edges = np.unique(np.append(cuts, len(block)))
        return DriverBlocks(block.take(np.arange(*ends)) for ends in pairwise(edges))

    def _claimed_by(self, source: int) -> Block:
        claimed = np.flatnonzero(self.keys & np.uint64(1 << source) != 0)
        return Block(np.array([source]), np.array([0, len(claimed)]), claimed).without_empty()


def source_codes(ids: Array) -> Array:
    return mixed(ids + np.uint64(1))


def _widened(keys: Array, weights: Array, sizes: Array | None, sources: Array | None) -> Patterns:
    return Patterns(keys.astype(np.uint64), weights, sizes, sources)

"""A block: some sources with their entry ids, as flat arrays (CSR).

Sources are numbered by name, in code point order, so comparing ids compares names.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

if np.__version__.startswith("1."):
    # A driver with NumPy 2 pickles arrays by this name, which an executor's NumPy 1.26 lacks.
    sys.modules.setdefault("numpy._core.numeric", sys.modules["numpy.core.numeric"])

_CLAIMS_A_LONG_SOURCE = 2_000
"""A NumPy call costs about as much as so many claims."""
_CLAIMS_AT_ONCE = 1 << 23
"""NumPy widens indexes to 64 bits: so many take 64 MB."""


def offsets_of(sizes: Array) -> Array:
    """Return where each run of these sizes starts, and where the last one ends."""
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def spans(starts: Array, sizes: Array) -> Array:
    """Return the concatenation of `arange(start, start + size)` for each pair."""
    offsets = offsets_of(sizes)
    return np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])


def _changes(values: Array) -> Array:
    changed = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=changed[1:])
    return changed


def compact(values: Array) -> Array:
    """Return non-negative integers in the smallest type that holds them."""
    return values.astype(np.min_scalar_type(int(values.max(initial=0))), copy=False)


@dataclass(frozen=True)
class Block:
    """Source `ids[i]` claims `entries[offsets[i]:offsets[i + 1]]`. Both are ascending."""

    ids: Array
    offsets: Array
    entries: Array
    costs: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """In cost units; empty until the blocks are narrowed to a query."""

    def __post_init__(self) -> None:
        # One set of types, so that each compiled loop has one signature.
        kinds = {"ids": np.int64, "offsets": np.int64, "entries": np.uint32, "costs": np.int64}
        for name, kind in kinds.items():
            object.__setattr__(self, name, np.require(getattr(self, name), kind, ["C", "W"]))

    def __reduce__(self) -> tuple[object, ...]:
        first = int(self.ids[0]) if len(self) else 0
        steps = np.diff(self.ids, prepend=first)
        arrays = (steps, self.sizes, self.entries, self.costs)
        return _unpack, (first, *map(compact, arrays))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def claims(self) -> int:
        return len(self.entries)

    @property
    def sizes(self) -> Array:
        return np.diff(self.offsets)

    @staticmethod
    def from_claims(sources: Array, entries: Array) -> Block:
        """Return the block of (source id, entry id) pairs in any order. Repeats count once."""
        bits = int(entries.max(initial=0)).bit_length()
        narrow = int(sources.max(initial=0)).bit_length() + bits < 32
        pairs: Array = sources.astype(np.uint32 if narrow else np.uint64)
        pairs <<= bits
        pairs |= entries.astype(pairs.dtype)
        if not (pairs[1:] > pairs[:-1]).all():
            pairs.sort()
            pairs = pairs[_changes(pairs)]
        owners = pairs >> bits
        starts = np.flatnonzero(_changes(owners))
        return Block(owners[starts], np.append(starts, len(pairs)), pairs & (1 << bits) - 1)

    @staticmethod
    def without_claims(ids: Array) -> Block:
        return Block(ids, np.zeros(len(ids) + 1), ids[:0])

    @staticmethod
    def join(blocks: Sequence[Block]) -> Block:
        """Return one block of the sources of all; a source that is in several counts once."""
        if len(blocks) == 1:
            return blocks[0]
        none = [np.zeros(0, np.uint32)]
        joined = Block(
            np.concatenate(none + [block.ids for block in blocks]),
            offsets_of(np.concatenate(none + [block.sizes for block in blocks])),
            np.concatenate(none + [block.entries for block in blocks]),
            np.concatenate(none + [block.costs for block in blocks]),
        )
        if (np.diff(joined.ids) > 0).all():
            return joined
        return joined.take(np.unique(joined.ids, return_index=True)[1])

    def add_up(self, per_claim: Array) -> Array:
        """Return each source's sum over its claims."""
        sums = np.zeros(len(self), np.float64 if per_claim.dtype.kind == "f" else np.int64)
        filled = self.sizes > 0
        sums[filled] = np.add.reduceat(per_claim, self.offsets[:-1][filled], dtype=sums.dtype)
        return sums

    def totals(self, per_entry: Array) -> Array:
        """Return each source's sum over its entries."""
        if self._is_long and per_entry.dtype.kind in "iu":
            return np.array([per_entry.take(own).sum() for own in self._by_source()], np.int64)
        return self.add_up(per_entry.take(self.entries))

    @property
    def _is_long(self) -> bool:
        """Return whether a loop over its sources costs little, and so saves long arrays."""
        return self.claims > _CLAIMS_A_LONG_SOURCE * len(self) > 0

    def _by_source(self) -> list[Array]:
        return np.split(self.entries, self.offsets[1:-1])

    def per_claim(self, per_source: Array) -> Array:
        """Return, for each claim, the figure of its source."""
        return np.repeat(per_source, self.sizes)

    def claim_counts(self, entry_count: int) -> Array:
        """Return, for each entry, how many of these sources claim it."""
        counts = np.bincount(self.entries[:_CLAIMS_AT_ONCE], minlength=entry_count)
        for start in range(_CLAIMS_AT_ONCE, self.claims, _CLAIMS_AT_ONCE):
            some = np.bincount(self.entries[start : start + _CLAIMS_AT_ONCE])
            counts[: len(some)] += some
        return counts

    def take(self, rows: Array) -> Block:
        """Return the sources at these positions, or where this mask is true."""
        starts = self.offsets[:-1][rows]
        sizes = self.offsets[1:][rows] - starts
        if self._is_long:
            parts = [self.entries[at : at + size] for at, size in zip(starts, sizes, strict=True)]
            entries = np.concatenate([self.entries[:0], *parts])
        else:
            entries = self.entries[spans(starts, sizes)]
        costs = self.costs[rows] if len(self.costs) else self.costs
        return Block(self.ids[rows], offsets_of(sizes), entries, costs)

    def only(self, ids: Array) -> Block:
        """Return those of the sources with these ascending ids that are in this block."""
        if not len(self):
            return self
        near = ids[np.searchsorted(ids, self.ids[0]) : np.searchsorted(ids, self.ids[-1], "right")]
        rows = np.searchsorted(self.ids, near)
        return self.take(rows[self.ids[rows] == near])

    def keep_entries(self, wanted: Array) -> Block:
        """Return the same sources, with only their claims on the `wanted` entries."""
        kept = wanted[self.entries]
        if kept.all():
            return self
        return replace(self, offsets=offsets_of(self.add_up(kept)), entries=self.entries[kept])

    def without_empty(self) -> Block:
        filled = self.sizes > 0
        if filled.all():
            return self
        costs = self.costs[filled] if len(self.costs) else self.costs
        offsets = np.append(self.offsets[:-1][filled], self.claims)
        return Block(self.ids[filled], offsets, self.entries, costs)

    def by_entry(self, entry_count: int) -> tuple[Array, Array]:
        """Return the index as CSR: offsets for each entry, and the positions of its sources."""
        rows = self.per_claim(np.arange(len(self), dtype=np.int64))
        pairs = self.entries.astype(np.int64) << 32 | rows
        pairs.sort()
        return offsets_of(self.claim_counts(entry_count)), pairs.astype(np.uint32)


def sizes_of(block: Block) -> Array:
    """Return each source's number of claims, as a step of a round."""
    return block.sizes.astype(np.uint32)


def _unpack(first: int, steps: Array, sizes: Array, entries: Array, costs: Array) -> Block:
    return Block(first + np.cumsum(steps, dtype=np.int64), offsets_of(sizes), entries, costs)

"""Find the pairs of sources that could be copying, with bounded work.

Only a value that its item's other sources contradict can be a shared mistake, and the rarer it
is, the more it says. Pairs come from such entries, rarest first. The limits are fixed, so results
do not depend on the driver's size.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array, Block, sizes_of, spans
from srcsel.truth.evidence import Evidence, claims_on
from srcsel.truth.model import rounded

MOST_SHARINGS = 5_000_000
"""(pair, entry) combinations listed in the search for pairs."""
MOST_COMPARISONS = 10_000_000
"""Claims compared between the pairs found."""
MOST_CLAIMS = 5_000_000
"""Claims of those pairs' sources, which the driver holds."""


@dataclass(frozen=True)
class Meetings:
    """Where two sources speak of one item: their pair, and two positions in `sources.entries`."""

    pair: Array
    first: Array
    second: Array


@dataclass(frozen=True)
class Pairs:
    sources: Block
    first: Array
    second: Array
    """For each pair, two positions in `sources`."""
    same: Meetings
    """One for each value that a pair shares."""
    different: Meetings
    """One for each item on which a pair both speak and share no value."""
    complete: bool

    def __len__(self) -> int:
        return len(self.first)

    def sums(self, meetings: Meetings, figures: Array | None = None) -> Array:
        """For each pair, the sum of a figure over its meetings, or their number."""
        return np.bincount(meetings.pair, figures, len(self))

    def voices(self, echoes: Array, source_count: int) -> Array:
        """For each source, 1 / (1 + Σ over its pairs of echo · the share of its items in common).

        So k sources that echo each other fully have one voice between them.
        """
        common, count = (
            echoes * (self.sums(self.same) + self.sums(self.different)),
            len(self.sources),
        )
        echoed = np.bincount(self.first, common, count) + np.bincount(self.second, common, count)
        voices = np.ones(source_count)
        voices[self.sources.ids] = 1 / (1 + echoed / self.sources.sizes)
        return rounded(voices)

    def directed(self, echoes: Array) -> tuple[Array, Array]:
        """For each pair, the ids of its less and its more central source.

        The original of a ring resembles each member more than they resemble each other.
        """
        count, ids = len(self.sources), self.sources.ids
        ties = np.bincount(self.first, echoes, count) + np.bincount(self.second, echoes, count)
        ranks = np.argsort(np.lexsort((-self.sources.sizes, -rounded(ties))))
        followers = np.where(ranks[self.first] > ranks[self.second], self.first, self.second)
        return ids[followers], ids[self.first + self.second - followers]


def find_pairs(evidence: Evidence) -> Pairs:
    counts = evidence.counts
    contested = (counts > 1) & (counts < evidence.item_sums(counts)[evidence.items])
    order = np.flatnonzero(contested)[np.argsort(counts[contested], kind="stable")]
    listed = order[np.cumsum(counts[order] * (counts[order] - 1) // 2) <= MOST_SHARINGS]
    wanted = np.zeros(len(counts), bool)
    wanted[listed] = True
    sharers = Block.join(evidence.blocks.collect(claims_on, wanted))
    first, second = _strongest_first(sharers, counts)

    sizes = evidence.blocks.per_source(sizes_of, evidence.source_count).astype(np.int64)
    members = np.column_stack([first, second]).ravel()
    arrivals = np.unique(members, return_index=True)[1]
    new_claims = np.bincount(arrivals // 2, sizes[members[arrivals]], len(first))
    comparisons = np.minimum(sizes[first], sizes[second])
    fits = (np.cumsum(comparisons) <= MOST_COMPARISONS) & (np.cumsum(new_claims) <= MOST_CLAIMS)
    complete = len(listed) == len(order) and bool(fits.all())
    first, second = first[fits], second[fits]
    sources = evidence.blocks.gather(np.append(first, second))
    rows = np.searchsorted(sources.ids, first), np.searchsorted(sources.ids, second)
    return _compare(sources, *rows, evidence.items, complete)


def _strongest_first(sharers: Block, counts: Array) -> tuple[Array, Array]:
    """Ids of the pairs that share two entries or more. One can be chance, among many pairs."""
    offsets, rows = sharers.by_entry(len(counts))
    sizes = np.diff(offsets)
    places = np.arange(len(rows))
    later = np.repeat(offsets[1:], sizes) - places - 1
    keys = np.repeat(rows.astype(np.int64), later) << 32 | rows[spans(places + 1, later)]
    rarity = np.repeat(np.repeat(1 / np.maximum(counts, 1), sizes), later)
    keys, pair, shared = np.unique(keys, return_inverse=True, return_counts=True)
    order = np.argsort(-np.bincount(pair, rarity, len(keys)), kind="stable")
    keys = keys[order[shared[order] > 1]]
    return sharers.ids[keys >> 32], sharers.ids[keys & 0xFFFFFFFF]


def _compare(sources: Block, first: Array, second: Array, items: Array, complete: bool) -> Pairs:
    """Look each claim of a pair's smaller source up in the larger."""
    swap = sources.sizes[first] > sources.sizes[second]
    first, second = np.where(swap, second, first), np.where(swap, first, second)
    owners = sources.per_claim(np.arange(len(sources))) << 32
    entry_keys, item_keys = owners | sources.entries, owners | items[sources.entries]
    sizes = sources.sizes[first]
    pair, claim = np.repeat(np.arange(len(first)), sizes), spans(sources.offsets[first], sizes)
    other, entries = second[pair] << 32, sources.entries[claim]

    def look_up(keys: Array, wanted: Array) -> tuple[Array, Array]:
        at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return at, keys[at] == wanted

    other_claim, same = look_up(entry_keys, other | entries)
    rival_claim, both_speak = look_up(item_keys, other | items[entries])
    # A source may give several values for an item; the item still counts once.
    starts = np.flatnonzero(np.diff(pair << 32 | items[entries], prepend=-1))
    apart = starts[both_speak[starts] & ~np.logical_or.reduceat(same, starts)]
    agreements = Meetings(pair[same], claim[same], other_claim[same])
    differences = Meetings(pair[apart], claim[apart], rival_claim[apart])
    return Pairs(sources, first, second, agreements, differences, complete)

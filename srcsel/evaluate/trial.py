"""The trial: a fixed sample of the queried items, on which sources are fitted and judged."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.entries import Entries
from srcsel.core.names import hashes
from srcsel.core.rounds import Blocks, DriverBlocks
from srcsel.index.beliefs import evidence_of
from srcsel.index.index import Index
from srcsel.solve.accuracy.shortlist import claims_on_entries
from srcsel.truth.evidence import Evidence

MOST_ITEMS = 10_000
"""On this many items, an accuracy has a standard error of at most half a point."""

_MOST_ENTRIES = 300_000
"""Bounds the work of a fit where items have very many values."""
_FEWEST_ITEMS = 100
"""So many stay, whatever their values."""
_SALT = 0x7121A1
"""Any number that is unlikely as a `seed`, which draws the held-out items."""


@dataclass(frozen=True)
class Trial:
    """Items and entries are numbered from zero within the trial."""

    entries: Entries
    rows: Array
    """For each entry, its id in the index."""
    evidence: Evidence
    """With all sources' counts and the labels, but no source's claims: see `evidence_from`."""
    weights: Array
    """For each item, its share of the query. They add up to 1."""
    targets: Array
    """For each entry, its label, or else its probability from all sources."""
    predicted: Array
    """For each entry, its probability as found without its own item's label."""
    checked: Array
    """For each item, whether it has both a label and such a probability."""

    def __len__(self) -> int:
        return len(self.weights)

    def claims(self, blocks: Blocks, ids: Array, at_hand: Block | None = None) -> Block:
        """These sources of the index's blocks, with their claims on the trial's entries, if any.

        It takes a round, unless their claims are `at_hand`.
        """
        ids = np.unique(ids).astype(np.int64)
        if at_hand is not None:
            blocks = DriverBlocks([at_hand])
        found = Block.join(blocks.collect(claims_on_entries, ids, self.rows))
        return Block.join([found, Block.without_claims(np.setdiff1d(ids, found.ids))])

    def evidence_from(self, sources: Block) -> Evidence:
        """The result of `claims` as evidence. The sources are numbered from zero, in order."""
        own = Block(np.arange(len(sources)), sources.offsets, sources.entries)
        return replace(self.evidence, blocks=DriverBlocks([own]), source_count=len(sources))

    @cached_property
    def effective_items(self) -> float:
        """Kish's effective sample size."""
        return float(1 / (self.weights**2).sum())


class _Counts(DriverBlocks):
    """Stands in for all the sources, of which only the number that claim each entry is needed."""

    def __init__(self, counts: Array) -> None:
        super().__init__([])
        self._counts = counts

    def claim_counts(self, entry_count: int) -> Array:
        return self._counts


def trial_of(index: Index, item_weights: Array, counts: Array | None = None) -> Trial:
    """Of the items whose weight is above zero. `counts` saves a round: each entry's claims."""
    entries, beliefs, labels = index.entries, index.beliefs, index.labels
    labelled = np.zeros(len(item_weights), bool)
    if labels is not None:
        labelled = ~np.isnan(labels[entries.starts])
    weights = _sampled(entries, np.nan_to_num(item_weights), labelled)
    items = np.flatnonzero(weights)
    rows = np.flatnonzero((weights > 0)[entries.items])
    own = Entries(
        entries.item_names.take(items),
        np.searchsorted(items, entries.items[rows]),
        entries.attributes[rows],
        entries.keys.take(rows),
        entries.spellings.take(rows),
    )
    if counts is None:
        counts = index.blocks.claim_counts(len(entries))
    own_labels = labels[rows] if labels is not None and labelled[items].any() else None
    predicted = beliefs.probabilities if beliefs.out_of_fold is None else beliefs.out_of_fold
    return Trial(
        own,
        rows,
        evidence_of(index.scheme, own, _Counts(counts[rows]), 0, own_labels),
        weights[items] / weights[items].sum(),
        beliefs.probabilities[rows],
        predicted[rows],
        labelled[items] & (beliefs.out_of_fold is not None),
    )


def _sampled(entries: Entries, weights: Array, labelled: Array) -> Array:
    """For each item, the weight that it stands for: zero if it is left out.

    Priority sampling (Duffield, Lund and Thorup, 2007), which keeps the heavy items and leaves sums
    unbiased. Labelled items are drawn apart, so that few labels all stay.
    """
    sizes = np.diff(entries.starts, append=len(entries))
    sampled = weights / weights.max()
    for group in (np.flatnonzero((sampled > 0) & side) for side in (labelled, ~labelled)):
        fitting = int(_MOST_ENTRIES / sizes[group].mean()) if len(group) else 0
        count = min(MOST_ITEMS, max(_FEWEST_ITEMS, fitting))
        if len(group) > count:
            draws = (hashes(entries.item_names.take(group), _SALT) + 1.0) / 2.0**64
            priorities = sampled[group] / draws
            threshold = np.partition(priorities, -count - 1)[-count - 1]
            sampled[group] = np.where(
                priorities > threshold, np.maximum(sampled[group], threshold), 0
            )
    return sampled

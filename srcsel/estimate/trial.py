"""The trial: a fixed sample of the queried items, on which sources are fitted and scored."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.entries import Entries
from srcsel.core.rounds import Blocks, DriverBlocks
from srcsel.core.sampling import by_priority, draws_of
from srcsel.estimate.blind_spots import BlindSpot, blind_spot
from srcsel.index.evidence import evidence_of
from srcsel.index.index import Index
from srcsel.truth.evidence import Evidence

MOST_ITEMS = 10_000
"""On this many items, an accuracy has a standard error of at most half a point."""

_MOST_ENTRIES = 300_000
"""Bounds the work of a fit where items have very many values."""
_FEWEST_ITEMS = 100
"""The sample keeps at least this many items, however many values they have."""
_MOST_COUNT = 10
"""A stated limit. A heavy item matters more, but tells no more about its sources than another."""
_SALT = 0x7121A1
"""Any number that is unlikely as a `seed`, which draws the held-out items."""


@dataclass(frozen=True)
class Trial:
    """The sampled items, with what is taken to be true. Items and entries are numbered anew."""

    entries: Entries
    rows: Array
    """For each entry, its id in the index."""
    evidence: Evidence
    """All sources' counts and the labels, but no source's claims: see `evidence_from`."""
    weights: Array
    """For each item, its share of the query. They add up to 1."""
    targets: Array
    """For each entry, its label, or else its probability from all sources."""
    predicted: Array
    """For each entry, its probability as found without its own item's label."""
    checked: Array
    """For each item, whether it has both a label and such a probability."""
    chances: Array
    """For each item, the chance with which `review` drew it, or NaN."""
    blind_spot: BlindSpot | None

    def __len__(self) -> int:
        return len(self.weights)

    def claims(self, blocks: Blocks, ids: Array, at_hand: Block | None = None) -> Block:
        """Return these sources of the index's blocks, with any claims on the trial's entries.

        It takes a round, unless their claims are `at_hand`.
        """
        ids = np.unique(ids).astype(np.int64)
        if at_hand is not None:
            blocks = DriverBlocks([at_hand])
        found = Block.join(blocks.collect(_claims_on_entries, ids, self.rows))
        return Block.join([found, Block.without_claims(np.setdiff1d(ids, found.ids))])

    def evidence_from(self, sources: Block) -> Evidence:
        """Return the result of `claims` as evidence, with the sources numbered from zero."""
        own = Block(np.arange(len(sources)), sources.offsets, sources.entries)
        blocks = DriverBlocks([own])
        return replace(self.evidence, blocks=blocks, source_count=len(sources), counted=None)

    @cached_property
    def effective_items(self) -> float:
        """Return Kish's effective sample size."""
        return float(1 / (self.weights**2).sum())

    @cached_property
    def counts(self) -> Array:
        """Return how many items each counts as in a fit: by its weight, up to a limit."""
        capped = np.minimum(self.weights, _MOST_COUNT * np.median(self.weights))
        return np.asarray(capped * capped.sum() / (capped**2).sum())


def trial_of(index: Index, item_weights: Array, counts: Array | None = None) -> Trial:
    """Return a trial sampled from the items whose weight is above zero. Passing `counts`, the
    number of claims on each entry, saves a round."""
    entries, discovery, labels = index.sample.entries, index.discovery, index.sample.labels
    labelled = index.sample.shard.labelled
    weights = _sampled(entries, np.nan_to_num(item_weights), labelled)
    items = np.flatnonzero(weights)
    rows = np.flatnonzero((weights > 0)[entries.items])
    own = entries.take(rows)
    if counts is None:
        counts = index.sample.blocks.claim_counts(len(entries))
    own_labels = labels[rows] if labels is not None and labelled[items].any() else None
    predicted = discovery.probabilities if discovery.out_of_fold is None else discovery.out_of_fold
    evidence = evidence_of(index.scheme, own, DriverBlocks([]), 0, own_labels)
    chances, at = np.full(len(items), np.nan), np.flatnonzero(labelled[items])
    if drawn := index.claims.chances:
        chances[at] = [drawn.get(name, np.nan) for name in own.item_names.take(at).to_pylist()]
    return Trial(
        own,
        rows,
        replace(evidence, counted=counts[rows]),
        weights[items] / weights[items].sum(),
        discovery.probabilities[rows],
        predicted[rows],
        labelled[items] & (discovery.out_of_fold is not None),
        chances,
        blind_spot(index, counts, items, weights[items]),
    )


def _sampled(entries: Entries, weights: Array, labelled: Array) -> Array:
    """Return, for each item, the weight that it stands for: zero if it is left out.

    Labelled items are drawn apart, so that few labels all stay.
    """
    sizes = np.diff(entries.starts, append=len(entries))
    sampled = weights / weights.max()
    for group in (np.flatnonzero((sampled > 0) & side) for side in (labelled, ~labelled)):
        fitting = int(_MOST_ENTRIES / sizes[group].mean()) if len(group) else 0
        count = min(MOST_ITEMS, max(_FEWEST_ITEMS, fitting))
        draws = draws_of(entries.item_names.take(group), _SALT)
        sampled[group] = by_priority(sampled[group], draws, count)
    return sampled


def _claims_on_entries(block: Block, ids: Array, entries: Array) -> Block:
    """Return these sources' claims on these ascending entries, which are numbered anew."""
    own = block.only(ids)
    places = np.full(max(entries[-1], own.entries.max(initial=0)) + 1, -1, np.int32)
    places[entries] = np.arange(len(entries))
    kept = own.keep_entries(places >= 0)
    return Block(kept.ids, kept.offsets, places[kept.entries])

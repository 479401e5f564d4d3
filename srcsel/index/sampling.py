"""A sample of whole items, small enough for the driver and the same however they are sharded.

An item is drawn when the hash of its name, as a number from 0 to 1, is below its rate. Labelled
items and those of small sources have higher rates, and stand for fewer items in return.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array
from srcsel.core.entries import Entries
from srcsel.core.rounds import Blocks
from srcsel.core.sampling import draws_of, item_rates
from srcsel.core.shard import Shard, Shards

SAMPLE_CLAIMS = 1_000_000
"""Claims in a sample. Thirty sources get about 30,000 each, fixing an accuracy within 0.005."""
_CLAIMS_OF_A_SMALL_SOURCE = 1_000
"""Claims to sample from a small source. They fix its accuracy to within 0.03."""
MOST_LABELLED = 50_000
"""The most labelled items in a sample: half as many as a usual sample has items."""
_MOST_CLAIMS_AN_ITEM = SAMPLE_CLAIMS // 10
"""An item with more claims is not sampled, since it would crowd out the others."""
_SALT = 2**63
"""The hash's salt. It is above any seed, so the sample is independent of the held-out items."""


@dataclass(frozen=True)
class Sample:
    """The items that the driver holds, with all their claims."""

    shard: Shard
    items: Array
    entry_ids: Array
    """The places of its items and entries in the whole input."""
    weights: Array
    """How many usual items of the sample each stands for. NaN is outside the query."""

    @staticmethod
    def whole(shard: Shard) -> Sample:
        """Return the sample that has every item of this shard."""
        items, entries = len(shard.entries.item_names), len(shard.entries)
        return Sample(shard, np.arange(items), np.arange(entries), np.ones(items))

    @property
    def entries(self) -> Entries:
        return self.shard.entries

    @property
    def blocks(self) -> Blocks:
        return self.shard.blocks

    @property
    def labels(self) -> Array | None:
        return self.shard.labels


@dataclass(frozen=True)
class _Rates:
    usual: float
    of_sources: Array
    labelled: float
    wanted: Array | None
    most_claims: float


def sample_of(
    shards: Shards, source_claims: Array, items: int, labelled: int, wanted: Array | None = None
) -> Sample:
    """Return a sample of the items where `wanted` is true, and of the labelled ones."""
    share = 1.0 if wanted is None else float(wanted.mean())
    claims = source_claims * share
    usual = min(1.0, SAMPLE_CLAIMS / claims.sum())
    small = max(1, np.count_nonzero(claims * usual < _CLAIMS_OF_A_SMALL_SOURCE))
    # The small sources' items bring their other claims, up to half as many again in all.
    each = min(_CLAIMS_OF_A_SMALL_SOURCE, SAMPLE_CLAIMS / 2 * items / source_claims.sum() / small)
    of_sources = np.minimum(1, each / np.maximum(claims, 1e-9))
    most = _MOST_CLAIMS_AN_ITEM if usual < 1 else np.inf
    rates = _Rates(usual, of_sources, MOST_LABELLED / max(1, labelled), wanted, most)
    parts = shards.collect(_drawn, rates)
    if not any((part.weights > 0).any() for part in parts):
        parts = shards.collect(_drawn, _Rates(1, of_sources, rates.labelled, wanted, np.inf))
    return Sample(
        Shard.join([part.shard for part in parts]),
        np.concatenate([part.items for part in parts]),
        np.concatenate([part.entry_ids for part in parts]),
        np.concatenate([part.weights for part in parts]),
    )


def _drawn(shard: Shard, rates: _Rates) -> Sample:
    entries, block = shard.entries, shard.block
    draws = draws_of(entries.item_names, _SALT)
    small = block.take(rates.of_sources[block.ids] > rates.usual)
    rate = item_rates(entries.items, rates.usual, small, rates.of_sources[small.ids])
    wanted = np.ones(len(rate), bool) if rates.wanted is None else shard.of_items(rates.wanted)
    sizes = np.add.reduceat(block.claim_counts(len(entries)), entries.starts)
    drawn, weights = wanted & (draws < rate) & (sizes <= rates.most_claims), rates.usual / rate
    labelled = shard.labelled
    drawn[labelled], weights[labelled] = draws[labelled] < rates.labelled, 1
    return Sample(
        shard.with_entries(drawn[entries.items]),
        shard.first_item + np.flatnonzero(drawn),
        shard.first_entry + np.flatnonzero(drawn[entries.items]),
        (weights * wanted)[drawn],
    )

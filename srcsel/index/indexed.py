"""All of an input with its probabilities, whether the driver holds its entries or not."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array
from srcsel.core.shard import OneShard, Shard, Shards
from srcsel.core.text import Texts
from srcsel.engine.shards import EngineShards
from srcsel.index import sharding
from srcsel.index.beliefs import evidence_of
from srcsel.index.index import Index
from srcsel.index.sampling import Sample, sample_of
from srcsel.solve.problem import WEIGHT_UNITS
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import Model
from srcsel.truth.scoring import apply
from srcsel.values.scheme import Scheme


@dataclass(frozen=True)
class Indexed:
    index: Index
    """Of every item or, if there is a `sample`, of its items. It names all the sources."""
    shards: Shards
    counts: dict[str, int]
    sample: Sample | None = None
    labelled: int = 0
    """How many items of a sampled input are."""

    @staticmethod
    def whole(index: Index, counts: dict[str, int] | None = None) -> Indexed:
        entries = index.entries
        shard = Shard(entries, index.blocks, index.beliefs.probabilities, index.labels)
        counts = counts or {
            "claims": index.blocks.claims,
            "sources": len(index.sources.names),
            "items": len(entries.item_names),
            "entries": len(entries),
        }
        return Indexed(index, OneShard(shard), counts)

    @cached_property
    def item_names(self) -> Texts:
        """Fetched only for inputs that name items."""
        return item_names_of(self.shards)

    def on_driver(self, item_weights: Array | None = None) -> tuple[Index, Array, Array]:
        """The queried items or a sample of them; their places among all items, and their weights.

        A weight is NaN for an item that is there though it is outside the query.
        """
        index, sample = self.index, self.sample
        if sample is None:
            items = np.arange(len(index.entries.item_names))
            return index, items, np.ones(len(items)) if item_weights is None else item_weights
        if item_weights is None:
            return index, sample.items, sample.weights
        assert index.source_figures is not None
        claims, wanted = index.source_figures[0], ~np.isnan(item_weights)
        sample = sample_of(self.shards, claims, len(wanted), self.labelled, wanted)
        shard, out_of_fold = sample.shard, None
        if index.beliefs.out_of_fold is not None and not (
            shard.labels is None or index.labels is None
        ):
            # Both samples hold the same labelled items.
            out_of_fold = shard.probabilities.copy()
            out_of_fold[~np.isnan(shard.labels)] = index.beliefs.out_of_fold[
                ~np.isnan(index.labels)
            ]
        beliefs = replace(index.beliefs, probabilities=shard.probabilities, out_of_fold=out_of_fold)
        index = replace(
            index, entries=shard.entries, blocks=shard.blocks, beliefs=beliefs, labels=shard.labels
        )
        return index, sample.items, sample.weights * item_weights[sample.items]


def item_names_of(shards: Shards) -> Texts:
    parts = shards.collect(sharding.item_names)
    return parts[0] if len(parts) == 1 else pa.concat_arrays(parts)


def evidence_in(shard: Shard, scheme: Scheme, source_count: int) -> Evidence:
    return evidence_of(scheme, shard.entries, shard.blocks, source_count, shard.labels)


def probabilities_in(shard: Shard, scheme: Scheme, source_count: int, model: Model | None) -> Array:
    """By the model or, without one, as they were given. Labels come first."""
    if model is not None:
        found = evidence_of(
            scheme, shard.entries, shard.blocks, source_count, shard.labels, to_fit=False
        )
        return apply(model, found)
    if shard.labels is None:
        return shard.probabilities
    return np.where(np.isnan(shard.labels), shard.probabilities, shard.labels)


def _believed(
    shard: Shard, scheme: Scheme, source_count: int, model: Model | None
) -> tuple[Shard, tuple[Array, Array]]:
    probabilities = probabilities_in(shard, scheme, source_count, model)
    sums = shard.block.totals(np.rint(probabilities * WEIGHT_UNITS).astype(np.int64))
    return replace(shard, probabilities=probabilities), (shard.block.ids, sums)


def with_probabilities(
    shards: EngineShards, scheme: Scheme, source_count: int, model: Model | None
) -> tuple[EngineShards, Array]:
    """The model applied to every shard; also the sum of each source's probabilities."""
    shards, found = shards.derive(_believed, scheme, source_count, model)
    totals = np.zeros(source_count, np.int64)
    for ids, sums in found:
        totals[ids] += sums
    return shards, totals / WEIGHT_UNITS

"""The index: all claims of an input, each entry's probability, and the driver's sample."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, Block
from srcsel.core.names import Names
from srcsel.core.shard import Shard, Shards
from srcsel.core.summary import Summary
from srcsel.core.tables import ResultTable
from srcsel.index.evidence import evidence_in, probabilities_in
from srcsel.index.grouped import GroupedClaims
from srcsel.index.misgivings import misgivings
from srcsel.index.nearness import counted_once
from srcsel.index.sampling import Sample
from srcsel.truth.evidence import Discovery
from srcsel.truth.methods import discover
from srcsel.values.kinds.sets import as_rows
from srcsel.values.scheme import Scheme

VALUES_SCHEMA = "item string, value string, probability double"


@dataclass(frozen=True)
class Index:
    """The grouped claims with their probabilities, and the sample that the driver holds."""

    claims: GroupedClaims
    sample: Sample
    discovery: Discovery
    """What truth discovery found. Its arrays are over the sample's entries."""
    voices: float | None = None
    """How many independent sources there seem to be, if a model was fitted."""

    @staticmethod
    def of(claims: GroupedClaims, method: str) -> Index:
        """Return the index, with a model fitted on the sample and applied to all claims.

        The method `given` fits nothing, and keeps the probabilities that came with the claims.
        """
        sample, source_count = claims.sample(), claims.counts["sources"]
        shard = sample.shard
        if method == "given":
            given = probabilities_in(shard, claims.scheme, source_count, None)
            out_of_fold = None if shard.labels is None else shard.probabilities
            discovery = Discovery("given", given, out_of_fold=out_of_fold)
        else:
            discovery = discover(
                evidence := evidence_in(shard, claims.scheme, source_count), method
            )
            warnings = misgivings(evidence, discovery) + discovery.warnings
            discovery = replace(discovery, warnings=warnings)
        model = discovery.model
        voices = None if model is None else round(float(model.voices.sum()), 1)
        return Index(claims.with_probabilities(discovery), sample, discovery, voices)

    @property
    def scheme(self) -> Scheme:
        return self.claims.scheme

    @property
    def sources(self) -> Names:
        return self.claims.sources

    @property
    def shards(self) -> Shards:
        return self.claims.shards

    @property
    def counts(self) -> dict[str, int]:
        return self.claims.counts

    def for_query(self, item_weights: Array | None) -> Index:
        """Return the index with a sample of the queried items, weighted as the query says.

        `item_weights` is NaN for an item outside the query; None asks for all alike.
        """
        if item_weights is None:
            return self
        sample, before = self.claims.sample(~np.isnan(item_weights)), self.discovery.out_of_fold
        probabilities, out_of_fold = sample.shard.probabilities, None
        if before is not None and sample.labels is not None and self.sample.labels is not None:
            # Both samples hold the same labelled items.
            out_of_fold = probabilities.copy()
            out_of_fold[~np.isnan(sample.labels)] = before[~np.isnan(self.sample.labels)]
        return Index(
            self.claims,
            replace(sample, weights=sample.weights * item_weights[sample.items]),
            replace(self.discovery, probabilities=probabilities, out_of_fold=out_of_fold),
            self.voices,
        )

    def sampling_rates(self, item_weights: Array | None) -> Array:
        """Return the chance that each of the sample's items had of being in it.

        `item_weights` are those that `for_query` was given.
        """
        if not self.claims.is_sampled:
            return np.ones(len(self.sample.items))
        asked = np.ones(self.counts["items"]) if item_weights is None else item_weights
        own = asked[self.sample.items]
        stands_for = np.divide(self.sample.weights, own, out=np.ones(len(own)), where=own > 0)
        return np.minimum(stands_for.sum() / (asked >= 0).sum() / np.maximum(stands_for, 1e-9), 1)

    def truth_summary(self) -> Summary:
        """Return `summary["truth"]`."""
        return {
            "method": self.discovery.method,
            "iterations": self.discovery.iterations,
            "copiers": len(self.discovery.copiers.sources),
            "voices": self.voices,
            "disputed_items": self.discovery.disputed,
            **({"sampled_items": len(self.sample.items)} if self.claims.is_sampled else {}),
        }

    def values_table(self) -> ResultTable:
        """Return every entry with its probability: by item, the most probable first."""
        return self.shards.table(_all_values, VALUES_SCHEMA)

    def answers_table(self) -> ResultTable:
        """Return each item's most probable value; for a set, a row for each member."""
        return self.shards.table(_answers, VALUES_SCHEMA, self.scheme.set_fields)

    def for_coverage(self) -> Index:
        """Return the index in which near values count once."""
        if not self.scheme.compare:
            return self
        claims = replace(self.claims, shards=self.shards.mapped(counted_once, self.scheme))
        return replace(self, claims=claims)

    def source_table(self, only: Block | None = None) -> pa.Table:
        """Return each source's claims, its accuracy, and whom it probably copies.

        The accuracy is the mean probability of its values. `only` narrows it to those sources.
        """
        names, copiers = self.sources.names, self.discovery.copiers
        ids = np.arange(len(names)) if only is None else only.ids
        claims, accuracy = self.claims.source_figures(only)
        honest = ~np.isin(ids, copiers.sources)
        rows = pa.array(np.searchsorted(copiers.sources, ids), mask=honest)
        return pa.table(
            {
                "source": names if only is None else names.take(ids),
                "claims": claims.astype(np.int64),
                "accuracy": np.round(accuracy, 9),
                "copies": names.take(copiers.originals).take(rows),
                "copy_probability": pa.array(np.round(copiers.probabilities, 9)).take(rows),
            }
        )


def _all_values(shard: Shard) -> pa.Table:
    table = shard.entries.table(shard.probabilities, np.arange(len(shard.entries)))
    return table.drop_columns("entry")


def _answers(shard: Shard, set_fields: list[int]) -> pa.Table:
    best = shard.entries.most_probable(shard.probabilities)
    table = shard.entries.table(shard.probabilities, best).drop_columns("entry")
    return (
        as_rows(table, np.isin(shard.entries.attributes[best], set_fields)) if set_fields else table
    )

"""Who is good at what: figures for each source, field and segment. docs/records.md has them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array
from srcsel.core.shard import Shard
from srcsel.estimate.groups import Groups
from srcsel.estimate.ranges import unlabelled_doubt, wilson
from srcsel.estimate.reach import PRIOR_LABELS
from srcsel.estimate.weighing import Weighing
from srcsel.index.index import Index
from srcsel.index.records import records_in
from srcsel.truth.model import rounded
from srcsel.values.scheme import Scheme


def _tallies(shard: Shard, counts: Array, ids: Array, groups: Groups, scheme: Scheme) -> Array:
    """Return by source and group: records, those matched, items filled, claims, and right ones.

    `counts` says how many items each stands for. All figures add up exactly, in any order.
    """
    entries, block = shard.entries, shard.blocks.gather(ids)
    (fields, segments), (records, firsts) = groups.places(entries), records_in(scheme, entries)
    rows, items = block.per_claim(np.searchsorted(ids, block.ids)), entries.items[block.entries]
    counts, nothing = rounded(counts), np.zeros(len(items), np.int64)
    of_records = np.maximum.reduceat(counts, firsts)

    def by_source(figures: Array, field: Array) -> Array:
        return groups.sums((field, segments[items]), figures, rows, len(ids))

    def is_first(within: Array) -> Array:
        return np.asarray(np.diff(rows << 32 | within, prepend=-1) != 0)

    asked = groups.sums((0 * firsts, segments[firsts]), of_records)[:, -1:]
    matched = by_source(is_first(records[items]) * of_records[records[items]], nothing)[:, -1:]
    right = rounded(counts[items] * shard.probabilities[block.entries])
    per_claim = is_first(items) * counts[items], counts[items], right
    return np.array(
        np.broadcast_arrays(asked, matched, *(by_source(each, fields[items]) for each in per_claim))
    )


def _queried_tallies(
    shard: Shard, weighing: Weighing, ids: Array, groups: Groups, scheme: Scheme
) -> Array:
    return _tallies(shard, 1.0 * weighing.queried(shard), ids, groups, scheme)


def _of_all_items(index: Index, weighing: Weighing, ids: Array, groups: Groups) -> Array:
    """Return the tallies. `index` is that of the query."""
    scheme, sample = index.scheme, index.sample
    if scheme.is_wide or not index.claims.is_sampled:
        # A sample of items has few whole records.
        found: Array = index.shards.fold(_queried_tallies, np.add, weighing, ids, groups, scheme)
        return found
    counts = ~np.isnan(sample.weights) / index.sampling_rates(weighing.item_weights)
    shard = replace(sample.shard, probabilities=index.discovery.probabilities)
    return _tallies(shard, counts, ids, groups, scheme)


def _of_labels(
    index: Index, ids: Array, groups: Groups
) -> tuple[Array, Array] | tuple[float, float]:
    """Return each group's labelled claims, and the sum of their label less their probability."""
    shard, predicted = index.sample.shard, index.discovery.out_of_fold
    if predicted is None or shard.labels is None:
        return 0.0, 0.0
    errors = replace(shard, probabilities=np.nan_to_num(shard.labels - predicted))
    *_, claims, sums = _tallies(errors, 1.0 * shard.labelled, ids, groups, index.scheme)
    return claims, sums


def scorecard(
    index: Index, weighing: Weighing, ids: Array, costs: Array, lifts: Array, is_blind: bool
) -> pa.Table:
    """Return the table for these ascending ids. `lifts` are by source and group.

    `is_blind` says that the claims alone can't judge the sources.
    """
    groups = Groups.of(index)
    asked, matched, filled, claims, right = _of_all_items(index, weighing, ids, groups)
    labels, errors = (
        np.broadcast_to(each, claims.shape) for each in _of_labels(index, ids, groups)
    )
    unlabelled = np.maximum(claims - labels, 0)
    right = np.clip(right + unlabelled * errors / (labels + PRIOR_LABELS), 0, claims)
    cells = matched.copy()
    cells[:, -1] *= max(len(groups.fields), 1)
    near = np.array(list(map(bool, index.scheme.kinds)), float)
    near = np.append(near[: len(groups.fields)], near.mean())

    def accuracy(cell: tuple[int, int, int]) -> tuple[float | None, ...]:
        if not claims[cell]:
            return None, None, None
        share, trust = right[cell] / claims[cell], labels[cell] / (labels[cell] + PRIOR_LABELS)
        unchecked = unlabelled[cell] / claims[cell] * (1 - trust)
        doubts = (share, 1 - share) if is_blind else unlabelled_doubt(share, near[cell[1]])
        count = 1 / (
            1 / claims[cell] + trust**2 / max(labels[cell], 1) * unlabelled[cell] / claims[cell]
        )
        noise = np.abs(np.array(wilson(share, count)) - share)
        below, above = np.hypot(noise, unchecked * np.array(doubts))
        return share, max(share - below, 0), min(share + above, 1)

    def ratio(part: Array, whole: Array) -> pa.Array:
        return pa.array(
            (part / np.where(whole > 0, whole, 1)).ravel().round(9), mask=whole.ravel() == 0
        )

    source, field, segment = np.indices(claims.shape).reshape(3, -1)
    ranges = np.array([accuracy(cell) for cell in zip(source, field, segment, strict=True)], float)
    ranges = ranges.reshape(-1, 3).round(6).T
    return pa.table(
        {
            "source": index.sources.names.take(ids[source]),
            "field": pa.array([*groups.fields, None], pa.string()).take(field),
            "segment": pa.array([*groups.segments, None], pa.string()).take(segment),
            "match_rate": ratio(matched, asked),
            "fill_rate": ratio(filled, cells),
            **{
                name: pa.array(figures, from_pandas=True)
                for name, figures in zip(("accuracy", "low", "high"), ranges, strict=True)
            },
            "lift": pa.array(lifts.ravel().round(6) + 0.0, from_pandas=True),
            "cost_per_right": ratio(
                np.nan_to_num(costs)[:, None, None] + 0 * right,
                right * ~np.isnan(costs)[:, None, None],
            ),
        }
    )

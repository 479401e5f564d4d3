"""Scores against gold, and coverage of the held-out items. Neither influences a result."""

from __future__ import annotations

import math
import operator
from dataclasses import replace

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.rounds import DriverBlocks
from srcsel.core.shard import Shard, Shards
from srcsel.core.summary import Summary
from srcsel.evaluate.answers import provided
from srcsel.index.index import Index
from srcsel.index.indexed import evidence_in, probabilities_in
from srcsel.index.known import Known, TrueValues
from srcsel.index.weighing import Weighing
from srcsel.solve.problem import WEIGHT_UNITS
from srcsel.truth.methods import discover
from srcsel.truth.model import Model

_Z = 1.96
"""The normal quantile of a 95% interval."""
_CLEAR_SHORTFALL = 0.05
"""A judgement: less than five points would not change a purchase."""


def _right(shard: Shard, probabilities: Array, gold: Known, among: Array | None = None) -> int:
    """How many gold items' most probable value is right."""
    best = shard.entries.most_probable(probabilities, among)[gold.items]
    return int((gold.entries[best] & (best >= 0)).sum())


def _truth_counts(shard: Shard, true: TrueValues) -> Array:
    gold, probabilities = true.within(shard), shard.probabilities
    tops = probabilities[shard.entries.most_probable(probabilities)[gold.items]]
    confidence = np.rint(tops * WEIGHT_UNITS).astype(np.int64).sum()
    return np.array([gold.items.sum(), _right(shard, probabilities, gold), confidence])


def truth_scores(shards: Shards, gold: TrueValues) -> Summary:
    items, right, confidence = shards.fold(_truth_counts, operator.add, gold).tolist()
    return {
        "items": items,
        "accuracy": right / items,
        "confidence": confidence / items / WEIGHT_UNITS,
    }


def _on_their_own(bought: Shard, ids: Array) -> tuple[Shard, Array]:
    """The buyer knows nothing of the other sources, not even which values they claim."""
    claimed = bought.block.claim_counts(len(bought.entries)) > 0
    own = bought.with_entries(claimed)
    block = replace(own.block, ids=np.searchsorted(ids, own.block.ids))
    return replace(own, blocks=DriverBlocks([block])), claimed


def _selection_counts(
    bought: Shard, true: TrueValues, weighing: Weighing, ids: Array, model: Model | None
) -> Array:
    entries, gold, among = bought.entries, true.within(bought), provided(bought, weighing)
    scored, alone = among & gold.items[entries.items], 0
    if model is not None and bought.block.claims:
        own, claimed = _on_their_own(bought, ids)
        probabilities = np.zeros(len(entries))
        probabilities[claimed] = probabilities_in(own, true.scheme, len(ids), model)
        alone = _right(bought, probabilities, gold, claimed)
    found = np.unique(entries.items[scored & gold.entries])
    right = _right(bought, bought.probabilities, gold, among)
    counts = [len(found), gold.entries[scored].sum(), scored.sum(), right, alone]
    return np.append(_truth_counts(bought, true), counts)


def selection_scores(
    index: Index, selected: Block, bought: Shards, gold: TrueValues, weighing: Weighing, ids: Array
) -> Summary:
    """`selected` has these sources' claims in the index, and `bought` all of them."""
    ids, model = np.sort(ids), None
    if selected.claims:
        sample = Shard(index.entries, DriverBlocks([selected]), np.zeros(0), index.labels)
        method = "auto" if index.beliefs.method == "given" else index.beliefs.method
        evidence = evidence_in(_on_their_own(sample, ids)[0], index.scheme, len(ids))
        model = discover(evidence, method).model
    counts = bought.fold(_selection_counts, operator.add, gold, weighing, ids, model).tolist()
    items, right_of_all, confidence, found, true_values, values, right, alone = counts
    return {
        "items": items,
        "recall": found / items,
        "precision": true_values / values if values else 0.0,
        "accuracy": right / items,
        "standalone_accuracy": alone / items,
        "all_sources_accuracy": right_of_all / items,
        "confidence": confidence / items / WEIGHT_UNITS,
    }


def _held_out(bought: Shard, weighing: Weighing) -> Array:
    """For each held-out item, its weight and how much of it is provided."""
    weights, starts = weighing.weigh(bought).held_out, bought.entries.starts
    sums = np.add.reduceat([weights, weights * provided(bought, weighing)], starts, axis=1)
    return sums[:, sums[0] > 0]


def held_out_sums(bought: Shards, weighing: Weighing) -> Array:
    return np.hstack(bought.collect(_held_out, weighing))


def holdout_scores(totals: Array, reached: Array, in_sample: float) -> Summary:
    """With a 95% Wilson interval, for the effective number of items (Korn and Graubard, 1998).

    That number is p(1 - p) ÷ the variance of the ratio p = Σ reached ÷ Σ totals.
    """
    totals = totals.astype(np.float64)
    coverage = float(reached.sum() / totals.sum())
    count = float(totals.sum() ** 2 / (totals**2).sum())
    variance = float(((reached - coverage * totals) ** 2).sum() / totals.sum() ** 2)
    if len(totals) > 1 and variance > 1e-18:
        count = coverage * (1 - coverage) / (variance * len(totals) / (len(totals) - 1))
        # A few items that happen to agree are no proof of a small variance.
        count = min(count, len(totals) ** 2)
    middle, scale = coverage + _Z**2 / (2 * count), 1 + _Z**2 / count
    radius = _Z * math.sqrt(coverage * (1 - coverage) / count + _Z**2 / (4 * count**2))
    low, high = max(0.0, (middle - radius) / scale), min(1.0, (middle + radius) / scale)
    return {
        "items": len(totals),
        "coverage": coverage,
        "interval": [min(low, coverage), max(high, coverage)],
        "in_sample_coverage": in_sample,
        "falls_short": high < in_sample - _CLEAR_SHORTFALL,
    }

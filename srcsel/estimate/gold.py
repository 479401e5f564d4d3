"""Scores against gold. They influence no result."""

from __future__ import annotations

import operator
from dataclasses import replace

import numpy as np

from srcsel.core.block import Array
from srcsel.core.entries import WEIGHT_UNITS
from srcsel.core.rounds import DriverBlocks
from srcsel.core.shard import Shard, Shards
from srcsel.core.summary import Summary
from srcsel.estimate.provided import provided
from srcsel.estimate.weighing import Weighing
from srcsel.index.evidence import evidence_in, probabilities_in
from srcsel.index.index import Index
from srcsel.index.labels import TrueMasks, TrueValues
from srcsel.truth.methods import discover
from srcsel.truth.model import Model


def _right(shard: Shard, probabilities: Array, gold: TrueMasks, among: Array | None = None) -> int:
    """Return how many gold items' most probable value is right."""
    best = shard.entries.most_probable(probabilities, among)[gold.items]
    return int((gold.entries[best] & (best >= 0)).sum())


def _truth_counts(shard: Shard, true: TrueValues) -> Array:
    gold, probabilities = true.within(shard), shard.probabilities
    tops = probabilities[shard.entries.most_probable(probabilities)[gold.items]]
    confidence = np.rint(tops * WEIGHT_UNITS).astype(np.int64).sum()
    return np.array([gold.items.sum(), _right(shard, probabilities, gold), confidence])


def truth_scores(shards: Shards, gold: TrueValues) -> Summary:
    """Return `summary["gold"]` for truth discovery: items, accuracy and confidence."""
    items, right, confidence = shards.fold(_truth_counts, operator.add, gold).tolist()
    return {
        "items": items,
        "accuracy": right / items,
        "confidence": confidence / items / WEIGHT_UNITS,
    }


def _on_their_own(bought: Shard, ids: Array) -> tuple[Shard, Array]:
    """Return the shard with only the entries that the bought sources claim, and a mask of those."""
    claimed = bought.block.claim_counts(len(bought.entries)) > 0
    own = bought.with_entries(claimed)
    block = replace(own.block, ids=np.searchsorted(ids, own.block.ids))
    return replace(own, blocks=DriverBlocks([block])), claimed


def _selection_counts(
    bought: Shard,
    true: TrueValues,
    weighing: Weighing,
    ids: Array,
    models: tuple[Model, Model] | None,
) -> Array:
    entries, gold, among = bought.entries, true.within(bought), provided(bought, weighing)
    scored, alone = among & gold.items[entries.items], [0, 0]
    if models is not None and bought.block.claims:
        own, claimed = _on_their_own(bought, ids)
        probabilities = np.zeros(len(entries))
        # A plan holds no labels.
        for at, shard in enumerate((own, replace(own, labels=None))):
            probabilities[claimed] = probabilities_in(shard, true.scheme, len(ids), models[at])
            alone[at] = _right(bought, probabilities, gold, claimed)
    found = np.unique(entries.items[scored & gold.entries])
    right = _right(bought, bought.probabilities, gold, among)
    counts = [len(found), gold.entries[scored].sum(), scored.sum(), right, *alone]
    return np.append(_truth_counts(bought, true), counts)


def selection_scores(
    index: Index, bought: Shards, gold: TrueValues, weighing: Weighing, ids: Array, plan: Model
) -> Summary:
    """Return `summary["gold"]` for the sources with these ids, whose claims are in `bought`.

    `plan` is the model that is shipped for them.
    """
    ids, models = np.sort(ids), None
    # Fitting sees the items outside the query too.
    if (sample := index.sample.shard.with_sources(ids)).blocks.claims:
        method = "auto" if index.discovery.method == "given" else index.discovery.method
        evidence = evidence_in(_on_their_own(sample, ids)[0], index.scheme, len(ids))
        models = discover(evidence, method).model, plan
    counts = bought.fold(_selection_counts, operator.add, gold, weighing, ids, models).tolist()
    items, right_of_all, confidence, found, true_values, values, right, alone, planned = counts
    return {
        "items": items,
        "plan_accuracy": planned / items,
        "recall": found / items,
        "precision": true_values / values if values else 0.0,
        "accuracy": right / items,
        "standalone_accuracy": alone / items,
        "all_sources_accuracy": right_of_all / items,
        "confidence": confidence / items / WEIGHT_UNITS,
    }

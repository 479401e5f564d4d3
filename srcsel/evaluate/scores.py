"""Scores against gold, and coverage of the held-out items. Neither influences a result."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.entries import Entries
from srcsel.core.rounds import DriverBlocks
from srcsel.index.beliefs import evidence_of
from srcsel.index.index import Index
from srcsel.index.matching import Known
from srcsel.truth.methods import discover

_Z = 1.96
_CLEAR_SHORTFALL = 0.05


def accuracy(
    entries: Entries, probabilities: Array, gold: Known, among: Array | None = None
) -> float:
    """The share of gold items whose most probable value is right."""
    best = entries.most_probable(probabilities, among)[gold.items]
    return float((gold.entries[best] & (best >= 0)).mean())


def truth_scores(index: Index, gold: Known) -> dict[str, Any]:
    entries, probabilities = index.entries, index.beliefs.probabilities
    return {
        "items": int(gold.items.sum()),
        "accuracy": accuracy(entries, probabilities, gold),
        "confidence": float(probabilities[entries.most_probable(probabilities)[gold.items]].mean()),
    }


def selection_scores(index: Index, gold: Known, provided: Array, selected: Block) -> dict[str, Any]:
    """`selected` has all the claims of the selected sources, queried or not."""
    entries, probabilities = index.entries, index.beliefs.probabilities
    scored = provided & gold.items[entries.items]
    found = np.unique(entries.items[scored & gold.entries])
    return {
        "items": int(gold.items.sum()),
        "recall": len(found) / int(gold.items.sum()),
        "precision": float(gold.entries[scored].mean()) if scored.any() else 0.0,
        "accuracy": accuracy(entries, probabilities, gold, provided),
        "standalone_accuracy": _standalone_accuracy(index, gold, selected),
        "all_sources_accuracy": accuracy(entries, probabilities, gold),
        "confidence": truth_scores(index, gold)["confidence"],
    }


def _standalone_accuracy(index: Index, gold: Known, selected: Block) -> float:
    if not selected.claims:
        return 0.0
    entries = index.entries
    # The buyer knows nothing of the other sources, not even which values they claim.
    rows, own_entries = np.unique(selected.entries, return_inverse=True)
    items, own_items = np.unique(entries.items[rows], return_inverse=True)
    own = Entries(
        entries.item_names.take(items),
        own_items,
        entries.attributes[rows],
        entries.keys.take(rows),
        entries.spellings.take(rows),
    )
    blocks = DriverBlocks([replace(selected, ids=np.arange(len(selected)), entries=own_entries)])
    labels = None if index.labels is None else index.labels[rows]
    method = "auto" if index.beliefs.method == "given" else index.beliefs.method
    probabilities = np.full(len(entries), -1.0)
    probabilities[rows] = discover(
        evidence_of(index.scheme, own, blocks, len(selected), labels), method
    ).probabilities
    return accuracy(entries, probabilities, gold, probabilities >= 0)


def holdout_scores(
    starts: Array, weights: Array, provided: Array, in_sample: float
) -> dict[str, Any]:
    """With a 95% Wilson interval, for the effective number of items (Korn and Graubard)."""
    totals = np.add.reduceat(weights, starts).astype(np.float64)
    reached = np.add.reduceat(weights * provided, starts)[totals > 0]
    totals = totals[totals > 0]
    coverage = float(reached.sum() / totals.sum())
    count = float(totals.sum() ** 2 / (totals**2).sum())
    variance = float(((reached - coverage * totals) ** 2).sum() / totals.sum() ** 2)
    if len(totals) > 1 and variance > 1e-18:
        count = coverage * (1 - coverage) / (variance * len(totals) / (len(totals) - 1))
        # A few items that happen to agree are no proof of a small variance.
        count = min(count, len(totals) ** 2)
    middle, scale = coverage + _Z**2 / (2 * count), 1 + _Z**2 / count
    spread = _Z * math.sqrt(coverage * (1 - coverage) / count + _Z**2 / (4 * count**2))
    low, high = max(0.0, (middle - spread) / scale), min(1.0, (middle + spread) / scale)
    return {
        "items": len(totals),
        "coverage": coverage,
        "interval": [min(low, coverage), max(high, coverage)],
        "in_sample_coverage": in_sample,
        "falls_short": high < in_sample - _CLEAR_SHORTFALL,
    }

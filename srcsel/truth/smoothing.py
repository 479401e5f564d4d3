"""How much sources really differ, judged by agreement alone, before any value is taken as true.

Iterating on differences that are only noise ends worse than a vote. So a source's own figures are
drawn to the common ones by as many claims as it takes to tell it from the others:

    smoothing = variance within sources / variance between them

of how often the other claims of an item agree with a claim (one-way analysis of variance).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.accuracy import LEAST_SMOOTHING
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import GRAIN

_MOST_SMOOTHING = 200
"""In claims. Chosen on simulated crowds of equal skill."""
_CLEAR_DEVIATIONS = 4
"""Standard deviations of the F ratio, which chance exceeds less than once in a hundred."""


@dataclass(frozen=True)
class Smoothing:
    """In claims."""

    accuracy: float
    bias: float | None
    """None unless sources clearly favour different classes."""


def smoothing_for(evidence: Evidence, classes: Array | None) -> Smoothing:
    items, counts = evidence.items, evidence.counts
    others = evidence.item_sums(counts)[items] - 1
    judged = others > 0
    figures = [(counts - 1) / np.maximum(others, 1)]
    for label in range(0 if classes is None else classes.max() + 1):
        says = classes == label
        others_say = evidence.item_sums(counts * says)[items] - says
        figures.append(judged * (says - others_say / np.maximum(others, 1)))
    per_entry = np.array(figures)
    totals: Array = evidence.blocks.fold(_source_sums, np.add, judged, per_entry)
    sources, squared_sizes, *sums = totals.tolist()
    claims = int(counts[judged].sum())
    if not 1 < sources < claims:
        return Smoothing(LEAST_SMOOTHING, None)

    # A one-way analysis of variance for each figure, with the sources as its groups.
    explained = np.array(sums) * GRAIN
    between = (explained - (per_entry * counts).sum(axis=1) ** 2 / claims) / (sources - 1)
    within = ((per_entry**2 * counts).sum(axis=1) - explained) / (claims - sources)
    size, deviation = (claims - squared_sizes / claims) / (sources - 1), np.sqrt(2 / (sources - 1))

    def claims_to_tell(signal: float, noise: float) -> float:
        needed = size * noise / max(signal * (1 + deviation) - noise, 1e-12)
        return float(np.clip(needed, LEAST_SMOOTHING, _MOST_SMOOTHING))

    signal, noise = between[1:].sum(), within[1:].sum()
    clear = signal > noise * (1 + _CLEAR_DEVIATIONS * deviation) + GRAIN
    return Smoothing(
        claims_to_tell(between[0], within[0]), claims_to_tell(signal, noise) if clear else None
    )


def _source_sums(block: Block, judged: Array, per_entry: Array) -> Array:
    sizes = block.totals(judged)
    squares = (block.totals(figure) ** 2 / np.maximum(sizes, 1) for figure in per_entry)
    sums = [np.rint(each / GRAIN).astype(np.int64).sum() for each in squares]
    return np.array([np.count_nonzero(sizes), (sizes**2).sum(), *sums], np.int64)

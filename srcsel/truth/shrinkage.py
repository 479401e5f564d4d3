"""How far a source's own figures are drawn to the common ones: empirical Bayes.

Acting on differences that are only noise ends worse than a vote. So a prior counts for as many
claims as it takes to tell sources apart: the variance within sources ÷ that between them (one-way
analysis of variance), of how often an item's other claims agree with a claim, or give its class.
"""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import GRAIN

LEAST_PRIOR, _MOST_PRIOR = 5.0, 200.0
"""In claims. For the first, 2 to 10 do as well; the second is from crowds of equal skill."""
FIELD_CLAIMS = 20.0
"""In rating a source for one field, its overall figure counts as this many claims."""


def prior_claims(evidence: Evidence, classes: Array) -> tuple[float, float]:
    """Return the priors' strength in claims: for a source's accuracy, and for its classes."""
    items, counts = evidence.items, evidence.counts
    judged, others = evidence.judged[items], np.maximum(evidence.item_sums(counts)[items] - 1, 1)
    figures = [(counts - 1) / others]
    for says in (classes == at for at in range(classes.max() + 1)):
        figures.append(judged * (says - (evidence.item_sums(counts * says)[items] - says) / others))
    per_entry, claims = np.array(figures), (counts * judged).sum()
    totals: Array = evidence.blocks.fold(_source_sums, np.add, judged, per_entry)
    sources, explained = totals[0], totals[1:] * GRAIN
    if not 1 < sources < claims:
        return LEAST_PRIOR, LEAST_PRIOR
    between = (explained - (per_entry * counts).sum(axis=1) ** 2 / claims) / (sources - 1)
    within = ((per_entry**2 * counts).sum(axis=1) - explained) / (claims - sources)

    def needed(signal: float, noise: float) -> float:
        excess = max(signal * (1 + np.sqrt(2 / (sources - 1))) - noise, 1e-12)
        return float(np.clip(claims / sources * noise / excess, LEAST_PRIOR, _MOST_PRIOR))

    return needed(between[0], within[0]), needed(between[1:].sum(), within[1:].sum())


def _source_sums(block: Block, judged: Array, per_entry: Array) -> Array:
    sizes = block.totals(judged)
    squares = (block.totals(figure) ** 2 / np.maximum(sizes, 1) for figure in per_entry)
    sums = [np.rint(each / GRAIN).astype(np.int64).sum() for each in squares]
    return np.array([np.count_nonzero(sizes), *sums], np.int64)

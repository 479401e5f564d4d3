"""Which sources echo each other, by three kinds of evidence in turn.

1. Near duplicates (duplicates.py), which takes no view of the truth.
2. A ring that has won the count (rings.py).
3. Shared mistakes (mistakes.py), judged against the consensus that the first two leave.

Steps 2 and 3 can't tell copiers from sources that are right together, so `auto` applies them only
in its rival model. They don't loop: a source without its vote seems to err more, so all would.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.domain import blank_model, false_values
from srcsel.truth.duplicates import duplication
from srcsel.truth.evidence import Copiers, Evidence
from srcsel.truth.mistakes import shared_mistakes
from srcsel.truth.model import rounded
from srcsel.truth.naive_bayes import NaiveBayes
from srcsel.truth.pairs import MOST_CLAIMS, find_pairs
from srcsel.truth.precision import weighted_average
from srcsel.truth.rating import Rating
from srcsel.truth.rings import leading_ring
from srcsel.truth.thinning import at_most, thinned

_COMPARISONS = 1_500_000
"""About half a second's work."""
_LEAST_CLAIMS_EACH = 500
"""Enough to see that a pair shares a twentieth of its items as mistakes."""
_PASSES = 2
"""The first sees a ring only where it is outvoted; the second sees all its mistakes."""
_SHARPNESS = 4
"""Turns shares of the consensus into rough probabilities: two to one becomes 94%."""
LEAST_CHANGE = 0.01
"""A change in a voice that is too small to change an answer."""
_BOUNDED = "Copy detection hit its bound on work: it examined {}."


@dataclass(frozen=True)
class Copying:
    by_duplicates: Array
    voices: Array
    """How much of a vote each source is: if only near duplicates share one, and if copiers do."""
    copiers: Copiers
    warnings: list[str]


def find_copying(evidence: Evidence) -> Copying:
    count, warnings = evidence.source_count, []
    if evidence.blocks.claims > MOST_CLAIMS:
        evidence, warnings = (
            at_most(evidence, MOST_CLAIMS),
            [_BOUNDED.format("a sample of the items")],
        )
    pair_count = max(1, count * (count - 1) // 2)
    evidence = thinned(evidence.on_driver(), max(_LEAST_CLAIMS_EACH, _COMPARISONS / pair_count))
    block, pairs = evidence.whole(), find_pairs(evidence)
    if not pairs.complete:
        warnings = [_BOUNDED.format(f"only the {len(pairs):,} likeliest pairs of sources")]
    if not len(pairs):
        return Copying(np.ones(count), np.ones(count), Copiers(), warnings)
    blank, choices = blank_model(evidence), false_values(evidence)
    by_duplicates = pairs.voices(duplication(evidence, pairs), count)
    voices = by_duplicates.copy()
    rater = _rater(Rating(evidence, blank, voices))
    ring = leading_ring(evidence, block, rater.accuracy(block), choices)
    voices[ring] = np.minimum(voices[ring], rounded(1 / max(len(ring), 1)))
    for step in range(_PASSES):
        if step or len(ring):
            rater = _rater(Rating(evidence, blank, voices))
        mistakes = shared_mistakes(
            evidence, pairs, rater, _company(evidence, block, pairs.sources, voices)
        )
        before, voices = voices, pairs.voices(mistakes.echoes, count)
        if np.abs(voices - before).max() < LEAST_CHANGE:
            break
    return Copying(by_duplicates, voices, mistakes.copiers(), warnings)


def _rater(rating: Rating) -> NaiveBayes:
    """Return the sources' rates against the consensus of precision weights."""
    shares_of = rating.evidence.shares_of
    believed = shares_of(shares_of(weighted_average(rating)[1]) ** _SHARPNESS)
    return NaiveBayes.of(rating, believed)


def _company(evidence: Evidence, block: Block, suspects: Block, voices: Array) -> Array:
    """For each claim of the suspects, the share of its item's other voices that make it too."""
    sums = np.bincount(block.entries, block.per_claim(voices[block.ids]), len(evidence.items))
    own, totals = suspects.per_claim(voices[suspects.ids]), evidence.item_sums(sums)[evidence.items]
    others = np.maximum(totals[suspects.entries] - own, 1e-9)
    return np.asarray(np.clip((sums[suspects.entries] - own) / others, 0, 1))

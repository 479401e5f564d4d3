"""Which sources echo each other, by three kinds of evidence in turn.

1. Near duplicates (duplicates.py), which takes no view of the truth.
2. A ring that has won the count (camps.py).
3. Shared mistakes (mistakes.py), judged against the consensus that the first two leave.

Only the third costs a source its vote in the end, since good sources are near duplicates too.
There is a fixed number of steps, and no feedback from Accu: a source that has lost its vote seems
to make more mistakes, and a loop would go on to accuse everybody.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.camps import leading_ring
from srcsel.truth.duplicates import duplication
from srcsel.truth.evidence import Copiers, Evidence
from srcsel.truth.mistakes import shared_mistakes
from srcsel.truth.model import Discounts, rounded
from srcsel.truth.pairs import MOST_CLAIMS, Pairs, find_pairs
from srcsel.truth.precision import weighted_average
from srcsel.truth.rating import Rater
from srcsel.truth.softmax import Softmax
from srcsel.truth.thinning import at_most, thinned

_COMPARISONS = 1_500_000
"""About half a second's work."""
_LEAST_CLAIMS_EACH = 500
"""Enough to see that a pair shares a twentieth of its items as mistakes."""
_PASSES = 2
"""The first sees a ring only where it is outvoted; the second sees all its mistakes."""
_SHARPNESS = 4
"""Turns shares of the consensus into rough probabilities: two to one becomes 94%."""
_LEAST_DISCOUNT, _MOST_DISCOUNT = 0.01, 0.999
"""Less changes no answer, and a whole vote has no logarithm."""
_SAMPLED = "Copy detection hit its bound on work: it examined a sample of the items."


@dataclass(frozen=True)
class Copying:
    voices: Array
    """For each source, how much of an independent vote it is."""
    discounts: Discounts
    """The same finding, for methods that take a vote away only where it repeats another."""
    copiers: Copiers
    warnings: list[str]


def find_copying(evidence: Evidence) -> Copying:
    count, warnings = evidence.source_count, []
    if evidence.blocks.claims > MOST_CLAIMS:
        evidence, warnings = at_most(evidence, MOST_CLAIMS), [_SAMPLED]
    pair_count = max(1, count * (count - 1) // 2)
    evidence = thinned(evidence.on_driver(), max(_LEAST_CLAIMS_EACH, _COMPARISONS / pair_count))
    block, pairs = evidence.whole(), find_pairs(evidence)
    warnings = pairs.warnings() or warnings
    if not len(pairs):
        return Copying(np.ones(count), Discounts(), Copiers(), warnings)
    softmax = Softmax(evidence)
    rater, voices = Rater(softmax), pairs.voices(duplication(evidence, pairs), count)

    believed = _believed(evidence, block, voices)
    ring = leading_ring(evidence, block, rater(believed).accuracy(block), softmax.false_values)
    voices[ring] = np.minimum(voices[ring], 1 / max(len(ring), 1))
    for step in range(_PASSES):
        if step or len(ring):
            believed = _believed(evidence, block, voices)
        company = _company(evidence, block, pairs.sources, voices)
        mistakes = shared_mistakes(evidence, pairs, rater(believed), softmax.false_values, company)
        before, voices = voices, pairs.voices(mistakes.echoes, count)
        if np.abs(voices - before).max() < _LEAST_DISCOUNT:
            break
    return Copying(voices, _discounts(pairs, mistakes.echoes), mistakes.copiers(), warnings)


def _believed(evidence: Evidence, block: Block, voices: Array) -> Array:
    shares = weighted_average(evidence, block, voices)[1] ** _SHARPNESS
    return np.asarray(shares / np.maximum(evidence.item_sums(shares), 1e-300)[evidence.items])


def _company(evidence: Evidence, block: Block, suspects: Block, voices: Array) -> Array:
    """For each claim of the suspects, the share of its item's other voices that make it too."""
    sums = np.bincount(block.entries, block.per_claim(voices[block.ids]), len(evidence.items))
    own, totals = suspects.per_claim(voices[suspects.ids]), evidence.item_sums(sums)[evidence.items]
    others = np.maximum(totals[suspects.entries] - own, 1e-9)
    return np.asarray(np.clip((sums[suspects.entries] - own) / others, 0, 1))


def _discounts(pairs: Pairs, echoes: Array) -> Discounts:
    (followers, leaders), kept = pairs.directed(echoes), echoes >= _LEAST_DISCOUNT
    shares = rounded(np.minimum(echoes[kept], _MOST_DISCOUNT))
    return Discounts(followers[kept], leaders[kept], shares)

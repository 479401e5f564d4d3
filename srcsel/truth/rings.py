"""Notice when the sources that seem best are a ring of copiers that has won the count.

Such a ring agrees with the answers because it made them, and the honest sources seem to share
mistakes. What tells the two camps apart is who breaks ranks. A copier that answers for itself tends
to find the truth, and so joins the other camp; an honest source that slips lands anywhere.

    sway = P(gives the other camp's value | the camps differ)
           / P(gives one particular other value | the camps agree)

is 1 for a camp of accurate, independent sources, and more for a ring.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.evidence import Evidence

# These limits were chosen on planted rings, and so that no set of docs/truth.md passes them.
_LEAST_DISPUTED, _LEAST_DISPUTED_ITEMS = 0.08, 10
"""The share and the number of items on which the camps must differ."""
_DEADLOCK = 1 / 3
"""Camps that differ on this share of the items can't both be independent."""
_LOOSEST_RING, _LOOSEST_CHALLENGER = 0.2, 0.25
"""The most dissent within each camp."""
_UNSWAYED = 1.25
_MOST_LEEWAY = 0.4
"""The most that is allowed for noise in a log sway that is measured on few items."""
_CLEAR_DEVIATIONS = 3
_MOST_CHOICES = 10
"""Real mistakes coincide, however many values there are to choose from."""
_SPLITS = 3


@dataclass(frozen=True)
class _Camp:
    size: int
    dissent: float
    """The share of its claims that are not for its own leading value."""
    disputed: float
    """The share of the items on which the other camp contradicts it."""
    log_sway: float
    variance: float


def leading_ring(evidence: Evidence, block: Block, accuracy: Array, false_values: Array) -> Array:
    """The ids of the most accurate sources if they look like a ring, else none."""
    for leading in _splits(accuracy, block.sizes):
        theirs = block.take(leading).claim_counts(len(evidence.items))
        sizes = int(leading.sum()), int((~leading).sum())
        camps = _compared(evidence, (theirs, evidence.counts - theirs), sizes, false_values)
        if camps and _is_ring(*camps):
            return np.asarray(block.ids[leading])
    return block.ids[:0]


def _splits(accuracy: Array, claims: Array) -> list[Array]:
    """At the widest gaps in accuracy that leave each camp two sources and a share of the claims."""
    order = np.argsort(-accuracy, kind="stable")
    share = claims[order].cumsum()[1:-2] / claims.sum()
    gaps = -np.diff(accuracy[order])[1:-1] * np.sqrt(share * (1 - share))
    widest = np.argsort(-gaps, kind="stable")[:_SPLITS]
    return [accuracy >= accuracy[order[at + 1]] for at in widest if gaps[at] > 0]


def _compared(
    evidence: Evidence, votes: tuple[Array, Array], sizes: tuple[int, int], false_values: Array
) -> list[_Camp]:
    """Both camps, or none if they seldom differ."""
    sums, leads = evidence.item_sums, [_leading(evidence, each) for each in votes]
    decided = (sums(leads[0]) > 0) & (sums(leads[1]) > 0)
    agreed = sums(leads[0] & leads[1]) > 0
    disputed = decided & ~agreed
    if disputed.sum() < max(_LEAST_DISPUTED_ITEMS, _LEAST_DISPUTED * len(disputed)):
        return []
    choices, camps = np.minimum(false_values[disputed], _MOST_CHOICES).mean(), []
    for own, lead, rival, size in zip(votes, leads, leads[::-1], sizes, strict=True):
        claims, strays = sums(own), sums(own * ~lead)
        joined, strayed = sums(own * rival)[disputed].sum() + 0.5, strays[agreed].sum() + 0.5
        sway = choices * joined / claims[disputed].sum() / (strayed / (claims[agreed].sum() + 1))
        dissent = strays[decided].sum() / claims[decided].sum()
        camps.append(_Camp(size, dissent, disputed.mean(), np.log(sway), 1 / joined + 1 / strayed))
    return camps


def _leading(evidence: Evidence, votes: Array) -> Array:
    """For each entry, whether it has two votes or more, and more than any other of its item."""
    leads = (votes == evidence.item_maxima(votes)[evidence.items]) & (votes > 1)
    return np.asarray(leads & (evidence.item_sums(leads) == 1)[evidence.items])


def _is_ring(leaders: _Camp, others: _Camp) -> bool:
    if (
        leaders.dissent > min(_LOOSEST_RING, 2 * others.dissent)
        or others.dissent > _LOOSEST_CHALLENGER
    ):
        return False
    swayed, deviation = others.log_sway - np.log(_UNSWAYED), np.sqrt(others.variance)
    if swayed > _CLEAR_DEVIATIONS * deviation:
        return False
    # One of the two is a ring. Where items are too few for proof, both signs must point one way.
    both_signs = leaders.dissent < others.dissent and leaders.log_sway > others.log_sway
    if leaders.disputed > _DEADLOCK and both_signs:
        return True
    if swayed > min(deviation, _MOST_LEEWAY):
        return False
    lead = (leaders.log_sway - max(others.log_sway, 0)) / np.sqrt(leaders.variance)
    # Where the sway can't tell, a close-knit minority does not overrule the vote.
    outvoted = leaders.size <= others.size and 2 * leaders.dissent < others.dissent
    return bool(
        lead > _CLEAR_DEVIATIONS or (outvoted and leaders.log_sway > others.log_sway - _MOST_LEEWAY)
    )

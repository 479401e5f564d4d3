"""The sets of sources that a waterfall may have asked: all of them, or the promising ones."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from srcsel.core.block import Array
from srcsel.waterfall.trial_rows import TrialRows

ALL_UP_TO = 8
"""Up to this many sources, every subset is kept: 256 take about as long as the beam search."""
_BEAM_TOTAL = 360
"""How many subsets the beam search keeps, of all sizes together. It bounds time and memory."""
_TRIED = 3
"""Sources tried on each subset for their gain, and as many again for their gain by price."""


def most_subsets(sources: int) -> int:
    return 1 << sources if sources <= ALL_UP_TO else _BEAM_TOTAL + sources


def subsets_of(trial: TrialRows) -> list[int]:
    """Return the subsets to consider, in order of size from the empty one.

    With many sources, a beam search keeps the subsets of each size that trade price against
    `_score` best. A subset is extended only by the sources that last helped its ancestors most.
    """
    count = len(trial.sources)
    if count <= ALL_UP_TO:
        return sorted(range(1 << count), key=int.bit_count)
    prices = trial.charges @ trial.counts / trial.items
    scores, kept = {0: 0.0}, [0]
    beam = {0: np.full(count, np.inf)}
    for size in range(1, count + 1):
        grown: dict[int, Array] = {}
        for subset, gains in beam.items():
            free = np.setdiff1d(np.arange(count), trial.members(subset))
            tried = free if size <= 2 else _promising(free, gains, prices)
            for source in tried.tolist():
                if (larger := subset | 1 << source) not in scores:
                    scores[larger] = _score(trial, larger)
                gains[source] = scores[larger] - scores[subset]
                grown.setdefault(larger, gains)
        found = list(grown)
        spend = np.array([prices[trial.members(subset)].sum() for subset in found])
        best = best_trades(spend, np.array([scores[each] for each in found]), _BEAM_TOTAL // count)
        beam = {found[at]: grown[found[at]].copy() for at in best}
        # Every single source stays, since any of them may be all that a budget allows.
        kept += found if size == 1 else list(beam)
    return kept


def _score(trial: TrialRows, subset: int) -> float:
    """Return accuracy less the Brier score, which also rewards knowing when to stop."""
    standing = trial.standing(subset)
    stated = np.nan_to_num(standing.stated)
    return trial.mean(stated * (2 * standing.right - stated))


def _promising(free: Array, gains: Array, prices: Array) -> Array:
    by_price = gains[free] / np.maximum(prices[free], 1e-9 * prices.max() or 1)
    orders = (np.argsort(-each, kind="stable")[:_TRIED] for each in (gains[free], by_price))
    return free[np.union1d(*orders)]


def best_trades(spend: Array, scores: Array, most: int) -> list[int]:
    """Return the places of the `most` best trades of spend for score. Pareto fronts are peeled off
    one by one, and the last is thinned out evenly, ends included."""
    left, chosen = np.lexsort((-scores, spend)), list[int]()
    while len(left) and len(chosen) < most:
        best = np.maximum.accumulate(np.append(-np.inf, scores[left]))
        on_front = np.array([after > before for before, after in pairwise(best)])
        front, left = left[on_front], left[~on_front]
        places = np.linspace(len(front) - 1, 0, min(len(front), most - len(chosen)))
        chosen += front[np.rint(places).astype(int)].tolist()
    return chosen

"""Which items a label would teach most about.

A label tells the logit (logit.py) about as much as u = q(1 - q), where q is the leading value's
chance against its nearest rival. The most doubtful items alone do badly: they tend to be one
dispute between the same sources, over and over. So candidates are drawn in proportion to u, and of
those, one at a time, the item i that says most about the others j (Cohn, Ghahramani and Jordan,
1996):

    gain(i) = u(i) · Σ cov(i, j)² / (1 + u(i) · cov(i, i))

cov is the covariance of two items' log odds, from the sources on either side of both, given the
items already taken.
"""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.entries import Entries
from srcsel.core.rounds import Blocks
from srcsel.core.sampling import draws_of
from srcsel.truth.evidence import claims_on
from srcsel.truth.learning import DEVIATION

_CANDIDATES_EACH = 6
"""Chosen on the sets of docs/truth.md, where anything from 2 to 10 does as well."""
_MOST_COMPARED = 100
"""Items beyond these follow in the order drawn: by then most kinds of dispute have a label."""
_MOST_SOURCES = 4096
"""Further sources share a column with an earlier one, which adds only noise."""
_UNCLAIMED_SHARE = 0.05
"""That nobody may be right says little about whom to trust, so that rival counts for this much."""
_SALT = 2**63 + 1
"""Apart from every other draw of items."""


def worth_checking(
    entries: Entries, blocks: Blocks, probabilities: Array, weights: Array, count: int
) -> Array:
    """Items, the most useful first. Those of weight NaN are never taken."""
    best = entries.most_probable(probabilities)
    rivals = entries.most_probable(probabilities, np.arange(len(entries)) != best[entries.items])
    doubts = _doubts(entries, probabilities, best, rivals)
    drawn = _drawn(entries, doubts * np.maximum(weights, 1e-200))
    compared = min(count, _MOST_COMPARED, len(drawn))
    pool = drawn[: compared * _CANDIDATES_EACH]
    sides = _sides(blocks, len(entries), best[pool], rivals[pool])
    first = _most_telling(sides @ sides.T * DEVIATION**2, doubts[pool], compared)
    return np.append(pool[first], np.delete(drawn, first))[:count]


def _doubts(entries: Entries, probabilities: Array, best: Array, rivals: Array) -> Array:
    """For each item, u. It is never 0, and larger where sources differ than where all are sure."""
    unclaimed = _UNCLAIMED_SHARE * (1 - np.add.reduceat(probabilities, entries.starts))
    rival = np.where(rivals >= 0, np.maximum(probabilities[rivals], 1e-6), 1e-12)
    odds = np.minimum(np.maximum(rival, unclaimed) / np.maximum(probabilities[best], 1e-12), 1)
    return np.asarray(odds / (1 + odds) ** 2)


def _drawn(entries: Entries, rates: Array) -> Array:
    """Each item waits an exponential time, from its name's hash (Efraimidis and Spirakis, 2006)."""
    candidates = np.flatnonzero(~np.isnan(rates))
    draws = draws_of(entries.item_names, _SALT)[candidates]
    return np.asarray(candidates[np.argsort(-np.log(draws) / rates[candidates], kind="stable")])


def _sides(blocks: Blocks, entry_count: int, best: Array, rivals: Array) -> Array:
    """A row an item, a column a source: 1 if it claims the leading value, -1 if the rival."""
    contested = np.flatnonzero(rivals >= 0)
    rows, signs = np.zeros((2, entry_count), np.int64)
    for side, sign in (best[contested], 1), (rivals[contested], -1):
        rows[side], signs[side] = contested, sign
    block = Block.join(blocks.collect(claims_on, signs != 0))
    sides = np.zeros((len(best), min(len(block), _MOST_SOURCES)))
    columns = block.per_claim(np.arange(len(block)) % _MOST_SOURCES)
    np.add.at(sides, (rows[block.entries], columns), signs[block.entries])
    return sides


def _most_telling(covariances: Array, doubts: Array, count: int) -> Array:
    taken: list[int] = []
    for _ in range(count):
        reach = doubts / (1 + doubts * covariances.diagonal())
        gains = reach * (covariances**2).sum(axis=1)
        gains[taken] = -1
        taken.append(at := int(gains.argmax()))
        covariances = covariances - reach[at] * np.outer(covariances[at], covariances[at])
    return np.array(taken, np.int64)

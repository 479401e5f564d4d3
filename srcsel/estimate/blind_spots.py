"""What the claims can't tell without labels, because no independent source contradicts them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.index.index import Index

_NOTABLE_SHARE = 0.1
"""A stated limit: fewer items than this are left to the usual range."""
_LEAST_OVERLAP = 0.05
"""A source is not judged if others speak of less than this share of its items."""
_LEAST_CONTESTED = 0.005
"""Sources that differ on a smaller share of their common items can't be told from copies."""
_THREE_VOICES = 2.5
"""It takes three independent sources to tell who is wrong (Allman, Matias and Rhodes, 2009)."""


@dataclass(frozen=True)
class BlindSpot:
    reason: str
    """A key of `BLIND_SPOTS`."""
    items: Array
    """A mask of the items whose answers could be all wrong, or all right."""


def blind_spot(index: Index, counts: Array, items: Array, weights: Array) -> BlindSpot | None:
    """Return the blind spot among these `items` of the index's sample, if there is a notable one.

    `counts` has the claims of each of the sample's entries, and `weights` is for `items`.
    """
    entries, sources, voices = index.sample.entries, index.counts["sources"], index.voices
    # Given probabilities owe nothing to agreement, and a mere list of items has no values to doubt.
    if index.discovery.method == "given" or len(entries.keys.unique()) == 1 < len(entries):
        return None
    if sources == 1:
        return BlindSpot("one source", np.ones(len(items), bool))
    lone = np.add.reduceat(counts, entries.starts) == 1
    contested = np.diff(entries.starts, append=len(entries)) > 1
    found = []
    if contested.sum() < _LEAST_CONTESTED * (~lone).sum():
        found.append(("copies", np.ones(len(lone), bool)))
    if np.average(lone[items], weights=weights) >= _NOTABLE_SHARE:
        shared = 1.0 * ~lone[entries.items]
        unjudged: Array = index.sample.blocks.fold(_of_unjudged_sources, np.add, shared)
        found.append(("no overlap", lone & (unjudged[entries.starts] > 0)))
    for reason, blind in found:
        if np.average(blind[items], weights=weights) >= _NOTABLE_SHARE:
            return BlindSpot(reason, blind[items])
    if (voices or sources) < _THREE_VOICES:
        return BlindSpot("two sources" if sources == 2 else "two voices", (contested | lone)[items])
    return None


def _of_unjudged_sources(block: Block, shared: Array) -> Array:
    """Return each entry's claims by sources that others next to never meet."""
    unjudged = block.totals(shared) < _LEAST_OVERLAP * block.sizes
    return block.take(unjudged).claim_counts(len(shared))

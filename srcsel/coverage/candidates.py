"""The executors' half of the greedy: score gains against the flags, send back the best."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.coverage.problem import LOWEST, RankKey, ratios_of

_SHARE_ALLOWANCE = 4
"""A block may send this many times its even share, since good sources can sit together."""


@dataclass(frozen=True)
class Candidates:
    """The best sources that a round found, for the driver to pick from."""

    sources: Block
    """The candidates, with their unflagged entries only."""
    gains: Array
    left_behind: RankKey
    """The key of the best source that is not among them."""
    live_claims: int
    """Unflagged claims of affordable sources, candidates or not."""
    room: int


def _unflagged(weights: Array, flags: Array) -> Array:
    return np.where(np.unpackbits(flags, count=len(weights)), 0, weights)


def best_candidates(
    block: Block, weights: Array, flags: Array, budget: int, room: int, all_claims: int
) -> Candidates:
    """Return the block's best sources by gain for cost, within its share of `room` claims."""
    open_weights = _unflagged(weights, flags)
    live = unspent(block, weights, flags, budget)
    gains = live.totals(open_weights)
    share = min(room, _SHARE_ALLOWANCE * room * block.claims // max(all_claims, 1))
    return _best(Candidates(live, gains, LOWEST, live.claims, room), share)


def unspent(block: Block, weights: Array, flags: Array, budget: int) -> Block:
    """Return the block without flagged entries, and without sources that can never be picked."""
    live = block.keep_entries(_unflagged(weights, flags) > 0).without_empty()
    kept = (live.costs <= budget) & ~_outdone(live)
    return live if kept.all() else live.take(kept)


def _outdone(block: Block) -> Array:
    """Return a mask of sources with one entry left that a cheaper or earlier one also has alone."""
    singles = np.flatnonzero(block.sizes == 1)
    entries = block.entries[block.offsets[singles]]
    order = np.lexsort((block.costs[singles], entries))
    outdone = np.zeros(len(block), bool)
    outdone[singles[order[1:]]] = entries[order[1:]] == entries[order[:-1]]
    return outdone


def merge_candidates(first: Candidates, second: Candidates) -> Candidates:
    sources = Block.join([first.sources, second.sources])
    order = np.argsort(np.concatenate([first.sources.ids, second.sources.ids]), kind="stable")
    gains = np.concatenate([first.gains, second.gains])[order]
    left_behind = max(first.left_behind, second.left_behind)
    live_claims = first.live_claims + second.live_claims
    return _best(Candidates(sources, gains, left_behind, live_claims, first.room), first.room)


def _best(found: Candidates, room: int) -> Candidates:
    """Return the best sources whose claims fit in `room`, and at least one."""
    sources, gains = found.sources, found.gains
    if sources.claims <= room or len(sources) <= 1:
        return found
    ratios = ratios_of(gains, sources.costs)
    # No more than `room` sources can fit, so the rest need not be sorted.
    contenders = np.arange(len(sources))
    if room + 1 < len(sources):
        contenders = np.flatnonzero(ratios >= np.partition(ratios, -room - 2)[-room - 2])
    order = contenders[np.lexsort((-gains[contenders], -ratios[contenders]))]
    count = max(1, int(np.searchsorted(np.cumsum(sources.sizes[order]), room, "right")))
    first_out = order[count]
    key = RankKey(float(ratios[first_out]), int(gains[first_out]), -int(sources.ids[first_out]))
    rows = np.sort(order[:count])
    left_behind = max(key, found.left_behind)
    return Candidates(sources.take(rows), gains[rows], left_behind, found.live_claims, found.room)


def best_single(block: Block, weights: Array, budget: int) -> tuple[int, int, int]:
    """Return (gain, -cost, -id) of the affordable source that contributes most."""
    gains = np.where(block.costs <= budget, block.totals(weights), 0)
    if not gains.any():
        return 0, 0, 0
    tied = np.flatnonzero(gains == gains.max())
    row = tied[np.argmin(block.costs[tied])]
    return int(gains[row]), -int(block.costs[row]), -int(block.ids[row])


def narrow(block: Block, wanted: Array, costs: Array, excluded: Array) -> Block:
    """Return the sources that may be bought, with their costs and claims on wanted entries."""
    if len(excluded):
        block = block.take(~np.isin(block.ids, excluded))
    if not wanted.all():
        block = block.keep_entries(wanted).without_empty()
    return replace(block, costs=costs[block.ids])

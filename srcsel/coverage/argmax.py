"""The driver's half of the greedy: exact picks among the sources that it holds.

Gains only fall, so a stale gain is an upper bound (the paper's Algorithm 3). One heap over
millions of sources is slow. Instead the arrays are streamed under a falling threshold, and the
few sources above it are copied out and treated the same way, until a small heap can hold them.
If the sources are that few from the start, the heap is Python's, and nothing is compiled.
"""

from __future__ import annotations

import heapq
import math
from itertools import pairwise

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.rounds import DriverBlocks
from srcsel.coverage.compiled import compiled
from srcsel.coverage.goal import Goal
from srcsel.coverage.problem import LOWEST, RankKey, narrowed

_HEAP_SOURCES = 4096
"""The most sources in a heap, so that it fits a core's cache. These constants change no pick."""
_SAMPLE_SOURCES = 1024
_SHORTLIST_SHARE = 1 / 64
"""The share of sources above each threshold: ten million reach a heap in two steps."""


class Picks:
    """The greedy's state. `weights` is zero for each flagged entry."""

    def __init__(self, weights: Array, goal: Goal) -> None:
        self.weights = narrowed(weights)
        self.missing = min(goal.target, int(weights.sum()))
        self.budget = goal.budget
        self.ids: list[int] = []
        self.gains: list[int] = []

    @property
    def done(self) -> bool:
        return self.missing <= 0

    def pick_above(self, held: DriverBlocks, bar: RankKey = LOWEST, pruning: bool = True) -> None:
        """Pick for as long as the best of these sources beats `bar`."""
        if sum(map(len, held.blocks)) <= _HEAP_SOURCES:
            self._pick_from_few(held, bar, pruning)
        else:
            self._pick_from_many(held, bar, pruning)

    def _pick_from_few(self, held: DriverBlocks, bar: RankKey, pruning: bool) -> None:
        """Make the picks of the compiled loops, with a NumPy call for each gain."""
        sources: dict[int, tuple[int, Array]] = {}
        for block in held.blocks:
            claims = [block.entries[first:end] for first, end in pairwise(block.offsets.tolist())]
            about = zip(block.costs.tolist(), claims, strict=True)
            sources.update(zip(block.ids.tolist(), about, strict=True))

        def rank(source: int) -> tuple[float, int, int]:
            """Return the source's key, negated, since `heapq` puts the least first."""
            cost, entries = sources[source]
            gain = int(self.weights.take(entries).sum()) if cost <= self.budget else 0
            ratio = float(gain) / cost if cost else math.inf if gain else 0.0
            return -ratio, -gain, source

        heap, limit = sorted(map(rank, sources)), (-bar.ratio, -bar.gain, -bar.minus_id)
        while heap and heap[0] < limit and not self.done:
            fresh = rank(heap[0][2])
            if fresh != heap[0]:
                heapq.heapreplace(heap, fresh)
                continue
            _, minus_gain, source = heapq.heappop(heap)
            cost, entries = sources[source]
            self.weights[entries] = 0
            self._record([source], [-minus_gain], cost)
            if not pruning:
                heap = sorted(rank(other) for _, _, other in heap)

    def _pick_from_many(self, held: DriverBlocks, bar: RankKey, pruning: bool) -> None:
        count = sum(map(len, held.blocks))
        if count <= _HEAP_SOURCES or not pruning:
            self._pick_from(Block.join(held.blocks), bar, pruning)
            return
        stale = [np.full(len(block), np.inf, np.float32) for block in held.blocks]
        step = max(1, count // _SAMPLE_SOURCES)
        sample = Block.join([_every(step, block, self.weights) for block in held.blocks])
        while not self.done:
            threshold = self._threshold(sample, bar)
            shortlist = self._shortlist(held, stale, threshold)
            if 2 * sum(map(len, shortlist.blocks)) > count:
                # The sample misled; going deeper might never get smaller.
                self._pick_from(Block.join(shortlist.blocks), threshold, pruning)
            else:
                self._pick_from_many(shortlist, threshold, pruning)
            if threshold == bar:
                return

    def _threshold(self, sample: Block, bar: RankKey) -> RankKey:
        ratios, gains = _score(
            sample.offsets, sample.entries, sample.costs, self.weights, self.budget
        )
        row = np.lexsort((-gains, -ratios))[max(1, int(len(sample) * _SHORTLIST_SHARE))]
        return max(bar, RankKey(float(ratios[row]), int(gains[row]), -int(sample.ids[row])))

    def _shortlist(self, held: DriverBlocks, stale: list[Array], bar: RankKey) -> DriverBlocks:
        def scan(at: int) -> Block:
            block = held.blocks[at]
            arrays = (block.ids, block.offsets, block.entries, block.costs)
            return Block(*_above(*arrays, self.weights, stale[at], self.budget, *bar))

        found = list(held.each(scan))
        # Few, even blocks keep both the threads busy and the calls few.
        parts = 1 + sum(block.claims for block in found) // 500_000
        size = -(-len(found) // parts)
        return DriverBlocks(Block.join(found[at : at + size]) for at in range(0, len(found), size))

    def _pick_from(self, block: Block, bar: RankKey, pruning: bool) -> None:
        arrays = (block.ids, block.offsets, block.entries, block.costs)
        loop = _pick_lazily if pruning else _pick_plainly
        rows, gains = loop(*arrays, self.weights, self.missing, self.budget, *bar)
        self._record(block.ids[rows].tolist(), gains.tolist(), int(block.costs[rows].sum()))

    def _record(self, ids: list[int], gains: list[int], cost: int) -> None:
        self.ids += ids
        self.gains += gains
        self.missing -= sum(gains)
        self.budget -= cost


def _every(step: int, block: Block, weights: Array) -> Block:
    arrays = (block.ids, block.offsets, block.entries, block.costs)
    return Block(*_copy_out(*arrays, np.arange(0, len(block), step), weights[:0]))


@compiled
def _gain(offsets: Array, entries: Array, weights: Array, row: int) -> int:
    gain = 0
    for at in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
        gain += weights[entries[at]]
    return gain


@compiled
def _ratio(gain: int, cost: int) -> float:
    return gain / cost if gain > 0 else 0.0


@compiled
def _beats(
    ratio: float, gain: int, minus_id: int, bar_ratio: float, bar_gain: int, bar_id: int
) -> bool:
    if ratio != bar_ratio:
        return ratio > bar_ratio
    return gain > bar_gain if gain != bar_gain else minus_id > bar_id


@compiled
def _score(
    offsets: Array, entries: Array, costs: Array, weights: Array, budget: int
) -> tuple[Array, Array]:
    ratios, gains = np.zeros(len(costs)), np.zeros(len(costs), np.int64)
    for row in range(len(costs)):
        if costs[row] <= budget:
            gains[row] = _gain(offsets, entries, weights, row)
            ratios[row] = _ratio(gains[row], costs[row])
    return ratios, gains


@compiled
def _copy_out(
    ids: Array, offsets: Array, entries: Array, costs: Array, rows: Array, weights: Array
) -> tuple[Array, Array, Array, Array]:
    """Return these rows as a block's arrays; with `weights`, their unflagged entries only."""
    room = 1
    for row in rows:
        room += offsets[row + 1] - offsets[row]
    new_ids, new_costs = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64)
    new_offsets, new_entries = np.zeros(len(rows) + 1, np.int64), np.empty(room, np.uint32)
    filled = 0
    for new_row, row in enumerate(rows):
        for at in range(offsets[row], offsets[row + 1]):
            new_entries[filled] = entries[at]
            filled += len(weights) == 0 or weights[entries[at]] > 0
        new_ids[new_row], new_costs[new_row], new_offsets[new_row + 1] = (
            ids[row],
            costs[row],
            filled,
        )
    return new_ids, new_offsets, new_entries[:filled], new_costs


@compiled
def _above(
    ids: Array,
    offsets: Array,
    entries: Array,
    costs: Array,
    weights: Array,
    stale: Array,
    budget: int,
    bar_ratio: float,
    bar_gain: int,
    bar_id: int,
) -> tuple[Array, Array, Array, Array]:
    """Return the sources that beat the bar, as a block's arrays. Refreshes the stale ratios."""
    # Rounding keeps order, so a rounded ratio below the rounded bar is below the bar.
    rounded_bar = max(np.float32(bar_ratio), np.float32(1e-37))
    rows = np.empty(len(ids) + 1, np.int64)
    contenders = 0
    for row in range(len(ids)):
        rows[contenders] = row
        contenders += stale[row] >= rounded_bar
    found = 0
    for at in range(contenders):
        row = rows[at]
        gain = _gain(offsets, entries, weights, row) if costs[row] <= budget else 0
        ratio = _ratio(gain, costs[row])
        stale[row] = ratio
        rows[found] = row
        found += _beats(ratio, gain, -ids[row], bar_ratio, bar_gain, bar_id)
    return _copy_out(ids, offsets, entries, costs, rows[:found], weights)


@compiled
def _sift_down(heap: Array, size: int, at: int, ratios: Array, gains: Array) -> None:
    row = heap[at]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        best = heap[child]
        if child + 1 < size:
            other = heap[child + 1]
            if _beats(ratios[other], gains[other], -other, ratios[best], gains[best], -best):
                child, best = child + 1, other
        if _beats(ratios[row], gains[row], -row, ratios[best], gains[best], -best):
            break
        heap[at], at = best, child
    heap[at] = row


@compiled
def _pick_lazily(
    ids: Array,
    offsets: Array,
    entries: Array,
    costs: Array,
    weights: Array,
    missing: int,
    budget: int,
    bar_ratio: float,
    bar_gain: int,
    bar_id: int,
) -> tuple[Array, Array]:
    ratios, gains = _score(offsets, entries, costs, weights, budget)
    heap, size = np.arange(len(ids)), len(ids)
    for at in range(size // 2 - 1, -1, -1):
        _sift_down(heap, size, at, ratios, gains)
    rows, picked_gains = np.empty(size, np.int64), np.empty(size, np.int64)
    picked = 0
    while size > 0 and missing > 0:
        row = heap[0]
        if not _beats(ratios[row], gains[row], -ids[row], bar_ratio, bar_gain, bar_id):
            break
        gain = _gain(offsets, entries, weights, row) if costs[row] <= budget else 0
        if gain == gains[row]:
            rows[picked], picked_gains[picked] = row, gain
            picked, missing, budget, gain = picked + 1, missing - gain, budget - costs[row], 0
            for at in range(offsets[row], offsets[row + 1]):
                weights[entries[at]] = 0
        gains[row], ratios[row] = gain, _ratio(gain, costs[row])
        if not _beats(ratios[row], gain, -ids[row], bar_ratio, bar_gain, bar_id):
            size -= 1
            heap[0] = heap[size]
        _sift_down(heap, size, 0, ratios, gains)
    return rows[:picked], picked_gains[:picked]


@compiled
def _pick_plainly(
    ids: Array,
    offsets: Array,
    entries: Array,
    costs: Array,
    weights: Array,
    missing: int,
    budget: int,
    bar_ratio: float,
    bar_gain: int,
    bar_id: int,
) -> tuple[Array, Array]:
    """Return the picks' rows and gains, scoring every source for every pick (the paper's Basic)."""
    rows, picked_gains = np.empty(len(ids), np.int64), np.empty(len(ids), np.int64)
    picked = 0
    while missing > 0:
        best, best_ratio, best_gain, best_id = -1, bar_ratio, bar_gain, bar_id
        for row in range(len(ids)):
            gain = _gain(offsets, entries, weights, row) if costs[row] <= budget else 0
            ratio = _ratio(gain, costs[row])
            if _beats(ratio, gain, -ids[row], best_ratio, best_gain, best_id):
                best, best_ratio, best_gain, best_id = row, ratio, gain, -ids[row]
        if best < 0:
            break
        rows[picked], picked_gains[picked] = best, best_gain
        picked, missing, budget = picked + 1, missing - best_gain, budget - costs[best]
        for at in range(offsets[best], offsets[best + 1]):
            weights[entries[at]] = 0
    return rows[:picked], picked_gains[:picked]

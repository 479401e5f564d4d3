"""Branch and bound for up to 64 sources, where a pattern is a bit mask.

A node holds, in ascending order, the masks that its bought sources leave open, and decides on the
source of the highest bit. Buying it leaves the masks below that bit: a slice. Passing it over
clears the bit and merges the two halves, so a node with f open sources has at most 2^f masks.
Dear sources get the high bits, since the budget ends most branches among them.

With B left to spend, and K(g) the fractional knapsack's value for profits g, a node adds at most

    K(gains)                            as gains only fall (Nemhauser and Wolsey, 1981), and
    K(lone) + open weight - Σ lone      where `lone` is what no other open source claims.
"""

from __future__ import annotations

import operator
from typing import NamedTuple

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.coverage.compiled import compiled
from srcsel.coverage.effort import Effort
from srcsel.coverage.goal import WithinBudget
from srcsel.coverage.problem import Problem

MOST_SOURCES = 64
_WORK_A_MASK, _WORK_A_NODE = 4, 400
"""The measured work of visiting a mask and a node, in the units of `Effort`."""
_ROUNDING = 1e-12
"""An allowance that is far above the error of the knapsack's few operations on floats."""

_START, _END, _TOP, _OPEN, _VALUE, _COST, _BOUGHT, _WEIGHT, _SPLIT = range(9)
"""A node: its masks' place and the first free one, its open sources, what it has bought, the
weight of its masks, and where those with the highest bit start (negative until it has branched)."""
_DEPTH, _NEED, _BUDGET, _BEST, _FOUND = range(5)


class _Tree(NamedTuple):
    masks: Array
    weights: Array
    costs: Array
    nodes: Array
    gains: Array
    state: Array


def has_few_sources(problem: Problem) -> bool:
    blocks = problem.blocks
    # The first test saves a round over millions of sources.
    return (
        blocks.claims <= MOST_SOURCES * len(problem.weights)
        and blocks.fold(len, operator.add) <= MOST_SOURCES
    )


def branch_and_bound(problem: Problem, start: Block, effort: Effort) -> tuple[Block, bool]:
    """Return the best selection found, which may be `start`, and whether none is better."""
    need, budget = problem.goal.to_beat(*problem.figures(start))
    ids, costs = useful_sources(problem, budget)
    tree = _root(problem, ids, costs, need, budget)
    while tree.state[_DEPTH] >= 0 and effort.used < 1:
        if _explore(tree, isinstance(problem.goal, WithinBudget), max(1, effort.portion(1 / 50))):
            tree = tree._replace(masks=_doubled(tree.masks), weights=_doubled(tree.weights))
    if tree.state[_FOUND]:
        start = problem.blocks.gather(ids[tree.state[_BEST] >> np.arange(len(ids)) & 1 > 0])
    return start, bool(tree.state[_DEPTH] < 0)


def _doubled(values: Array) -> Array:
    larger = np.empty(2 * len(values), values.dtype)
    larger[: len(values)] = values
    return larger


def _costs_and_gains(block: Block, weights: Array) -> Array:
    return np.array([block.ids, block.costs, block.totals(weights)])


def useful_sources(problem: Problem, most_cost: int) -> tuple[Array, Array]:
    """Return ids and costs of the sources with a gain and at most this cost, the cheapest first."""
    ids, costs, gains = np.hstack(problem.blocks.collect(_costs_and_gains, problem.weights))
    order = np.lexsort((ids, gains, costs))
    order = order[(gains[order] > 0) & (costs[order] <= most_cost)]
    return ids[order], costs[order]


def masks_of(problem: Problem, ids: Array) -> Array:
    """Return a mask for each entry, in which bit i is set if source `ids[i]` claims it."""
    masks = np.zeros(len(problem.weights), np.uint64)
    for bit in range(len(ids)):
        masks[problem.blocks.gather(ids[bit : bit + 1]).entries] |= np.uint64(1 << bit)
    return masks


def _root(problem: Problem, ids: Array, costs: Array, need: int, budget: int) -> _Tree:
    masks = masks_of(problem, ids)
    order = np.flatnonzero((masks > 0) & (problem.weights > 0))
    order = order[np.argsort(masks[order])]
    firsts = np.flatnonzero(np.diff(masks[order], prepend=np.uint64(0)))
    count = len(firsts)
    tree = _Tree(
        np.empty(3 * count + 1, np.uint64),
        np.empty(3 * count + 1, np.int64),
        costs,
        np.zeros((len(ids) + 1, 9), np.int64),
        np.zeros((len(ids) + 1, MOST_SOURCES), np.int64),
        np.array([0, need, budget, 0, 0], np.int64),
    )
    tree.masks[:count] = masks[order[firsts]]
    tree.weights[:count] = np.add.reduceat(problem.weights[order], firsts)
    tree.nodes[0] = 0, count, count, len(ids), 0, 0, 0, tree.weights[:count].sum(), -1
    _add_up(tree.masks[:count], tree.weights[:count], len(ids), tree.gains[0])
    return tree


@compiled
def _count_below(masks: Array, bit: int) -> int:
    """Return how many masks lie below this bit. `np.searchsorted` would take seconds to compile."""
    low, high = 0, len(masks)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if masks[middle] >> np.uint64(bit) else (middle + 1, high)
    return low


@compiled
def _add_up(masks: Array, weights: Array, bits: int, gains: Array) -> None:
    """Fill `gains` with the weight of the masks that have each bit, a byte at a time."""
    sums = np.empty(256, np.int64)
    for shift in range(0, bits, 8):
        width = min(8, bits - shift)
        for low in range(1 << width):
            sums[low] = 0
        for at in range(len(masks)):
            sums[masks[at] >> np.uint64(shift) & np.uint64((1 << width) - 1)] += weights[at]
        for bit in range(width - 1, -1, -1):
            gain = 0
            for low in range(1 << bit):
                gain += sums[low + (1 << bit)]
                sums[low] += sums[low + (1 << bit)]
            gains[shift + bit] = gain


@compiled
def _knapsack_reaches(profits: Array, costs: Array, count: int, budget: int, need: int) -> bool:
    taken, left = 0, budget
    while need > 0:
        best, best_ratio = -1, 0.0
        for at in range(count):
            if not taken >> at & 1 and costs[at] <= budget and profits[at] > best_ratio * costs[at]:
                best, best_ratio = at, profits[at] / max(costs[at], 1e-30)
        if best < 0:
            return False
        if costs[best] > left:
            return best_ratio * (left + budget * _ROUNDING) >= need
        taken, left, need = taken | 1 << best, left - costs[best], need - profits[best]
    return True


@compiled
def _lone_reaches(
    masks: Array, weights: Array, costs: Array, count: int, budget: int, need: int, weight: int
) -> bool:
    lone = np.empty(count, np.int64)
    for bit in range(count):
        at = _count_below(masks, bit)
        is_lone = at < len(masks) and masks[at] == np.uint64(1) << np.uint64(bit)
        lone[bit] = weights[at] if is_lone else 0
        need += lone[bit]
    return _knapsack_reaches(lone, costs, count, budget, need - weight)


@compiled
def _merge(masks: Array, weights: Array, node: Array, base: int) -> None:
    """Clear the node's highest bit. Its masks then lie from `base` on."""
    split, end, top = node[_SPLIT], node[_END], node[_TOP]
    bit = np.uint64(1) << np.uint64(node[_OPEN] - 1)
    low, high, out = node[_START], split, top
    if high < end and masks[high] == bit:
        node[_WEIGHT] -= weights[high]
        high += 1
    while low < split and high < end:
        first, second = masks[low], masks[high] ^ bit
        masks[out] = min(first, second)
        weights[out] = weights[low] * (first <= second) + weights[high] * (second <= first)
        low, high, out = low + (first <= second), high + (second <= first), out + 1
    for at in range(low, split):
        masks[out], weights[out], out = masks[at], weights[at], out + 1
    for at in range(high, end):
        masks[out], weights[out], out = masks[at] ^ bit, weights[at], out + 1
    if base < top:
        for at in range(out - top):
            masks[base + at], weights[base + at] = masks[top + at], weights[top + at]
    node[_START], node[_END], node[_TOP] = base, base + out - top, base + out - top


@compiled
def _explore(tree: _Tree, under_budget: bool, work: int) -> bool:
    """Search depth first until the work or the tree ends. Return whether masks need more room."""
    masks, weights, costs, nodes, gains, state = tree
    while state[_DEPTH] >= 0 and work > 0:
        depth = state[_DEPTH]
        node = nodes[depth]
        start, end, count = node[_START], node[_END], node[_OPEN]
        need, left = state[_NEED] - node[_VALUE], state[_BUDGET] - node[_COST]
        work -= _WORK_A_NODE
        if node[_SPLIT] >= 0:
            if left < 0 or not _knapsack_reaches(gains[depth], costs, count - 1, left, need):
                state[_DEPTH] -= 1
                continue
            if node[_TOP] + end - start > len(masks):
                return True
            _merge(masks, weights, node, nodes[depth - 1, _TOP] if depth else 0)
            node[_OPEN], node[_SPLIT] = count - 1, -1
            work -= _WORK_A_MASK * (end - start)
            continue
        if not (
            left >= 0
            and count > 0
            and node[_WEIGHT] >= need
            and _knapsack_reaches(gains[depth], costs, count, left, need)
            and _lone_reaches(
                masks[start:end], weights[start:end], costs, count, left, need, node[_WEIGHT]
            )
        ):
            state[_DEPTH] -= 1
            continue
        bit = count - 1
        split = start + _count_below(masks[start:end], bit)
        node[_SPLIT], gain = split, gains[depth, bit]
        if costs[bit] > left or gain == 0:
            continue
        value, cost, bought = (
            node[_VALUE] + gain,
            node[_COST] + costs[bit],
            node[_BOUGHT] | 1 << bit,
        )
        if gain >= need:
            state[_BEST], state[_FOUND] = bought, 1
            if under_budget:
                state[_NEED] = value + 1
            else:
                state[_BUDGET] = cost - 1
                continue
        if _knapsack_reaches(gains[depth], costs, bit, left - costs[bit], state[_NEED] - value):
            child = nodes[depth + 1]
            child[_START], child[_TOP], child[_WEIGHT] = start, node[_TOP], node[_WEIGHT] - gain
            child[_END], child[_OPEN], child[_SPLIT] = split, bit, -1
            child[_VALUE], child[_COST], child[_BOUGHT] = value, cost, bought
            _add_up(masks[start:split], weights[start:split], bit, gains[depth + 1])
            work -= _WORK_A_MASK * (split - start)
            state[_DEPTH] += 1
    return False

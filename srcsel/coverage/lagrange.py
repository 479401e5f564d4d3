"""Lagrangian prices for a core, by the volume algorithm (Barahona and Anbil, 2000).

The relaxation buys every source of negative reduced cost, and is paid for the entries that reach
the target most cheaply. Subgradient steps follow a running average, which also tells how often
each source was bought: an estimate of the LP solution.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from srcsel.core.block import Array
from srcsel.coverage.compiled import compiled
from srcsel.coverage.core import Core


class Relaxation(NamedTuple):
    """Prices on the entries, with the bound that they give and each source's usage."""

    prices: Array
    least_cost: float
    """A lower bound on the cost of reaching the target with the core's sources."""
    usage: Array
    work: int


def cheapest_rates(core: Core) -> Array:
    """Return, for each entry, the least cost per entry among its sources."""
    block = core.block
    rates = block.costs / block.sizes
    cheapest = np.full(len(core.weights), rates.max(initial=1.0))
    np.minimum.at(cheapest, block.entries, block.per_claim(rates))
    return cheapest


def relax(core: Core, prices: Array, target: int, cost: float, steps: int) -> Relaxation:
    """Return better `prices` for reaching `target`, which is possible for about `cost`."""
    spare = float(max(0, int(core.weights.sum()) - target))
    found = _ascend(core, prices.astype(np.float64), cheapest_rates(core), spare, 1.0 * cost, steps)
    work = steps * (len(core.entries) + 6 * len(core.costs) + len(prices) * (60 if spare else 6))
    return Relaxation(*found, work)


@compiled
def _evaluate(core: Core, prices: Array, spare: float, bought: Array, slope: Array) -> float:
    slope[:] = 1.0
    if spare > 0:
        for entry in np.argsort(-prices / core.weights, kind="mergesort"):
            slope[entry] = max(0.0, 1 - spare / core.weights[entry])
            spare -= core.weights[entry]
            if spare <= 0:
                break
    value = 0.0
    for entry in range(len(prices)):
        value += prices[entry] * slope[entry]
    for row in range(len(core.costs)):
        first, end = np.uint64(core.offsets[row]), np.uint64(core.offsets[row + 1])
        reduced = 1.0 * core.costs[row]
        for at in range(first, end):
            reduced -= prices[core.entries[at]]
        bought[row] = reduced < 0
        if reduced < 0:
            value += reduced
            for at in range(first, end):
                slope[core.entries[at]] -= 1
    return value


@compiled
def _ascend(
    core: Core, best_prices: Array, scales: Array, spare: float, cost: float, steps: int
) -> tuple[Array, float, Array]:
    entries, rows = len(best_prices), len(core.costs)
    usage, direction = np.zeros(rows), np.zeros(entries)
    bought, slope, prices = np.zeros(rows), np.zeros(entries), np.zeros(entries)
    best = _evaluate(core, best_prices, spare, usage, direction)
    pace, failures = 0.1, 0
    for step in range(steps):
        norm = 0.0
        for entry in range(entries):
            if direction[entry] > 0 or best_prices[entry] > 0:
                norm += scales[entry] * direction[entry] ** 2
        if norm == 0:
            break
        length = pace * max(cost - best, 0.02 * cost) / norm
        for entry in range(entries):
            prices[entry] = max(0.0, best_prices[entry] + length * scales[entry] * direction[entry])
        value = _evaluate(core, prices, spare, bought, slope)
        agreement, towards, apart = 0.0, 0.0, 1e-300
        for entry in range(entries):
            difference = direction[entry] - slope[entry]
            agreement += scales[entry] * slope[entry] * direction[entry]
            towards += scales[entry] * direction[entry] * difference
            apart += scales[entry] * difference * difference
        most = 0.15 - 0.12 * step / steps
        share = min(max(towards / apart, most / 5), most)
        for entry in range(entries):
            direction[entry] += share * (slope[entry] - direction[entry])
        for row in range(rows):
            usage[row] += share * (bought[row] - usage[row])
        if value > best:
            best, failures = value, 0
            best_prices, prices = prices, best_prices
            if agreement >= 0:
                pace = min(2.0, pace * 1.3)
        else:
            failures += 1
            if failures == 8:
                pace, failures = max(1e-5, pace * 0.67), 0
    return best_prices, best, usage

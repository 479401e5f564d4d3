"""Bounds that hold for all sources, from any prices on the entries.

Whatever a selection covers is worth, at those prices, at most its cost plus the surplus of all
sources, and at most its cost times the stretch. So a fractional knapsack over the entries bounds
the cost of reaching a target, and the contribution that a budget buys. With prices p:

    surplus = Σ max(0, p(s) - cost(s)) over all sources s
    cost(S) ≥ p(entries of S) - surplus

That is the Lagrangian bound of set covering (Beasley, 1990).
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.coverage.goal import WithinBudget
from srcsel.coverage.greedy import in_greedy_order
from srcsel.coverage.pricing import Pricing, price
from srcsel.coverage.problem import Problem

ROUNDING_ALLOWANCE = 1e-10
"""Bounds are loosened by this share, which is far more than floating point can be off by."""


def price_all(problem: Problem, prices: Array, lanes: int = 0, salt: int = 0) -> Pricing:
    """Return the pricing of all sources at these prices on the entries. It takes one round."""
    grain = 2.0 ** (math.frexp(float(prices.sum()))[1] - 44)
    state = (prices, problem.weights > 0, problem.goal.budget, grain, lanes, salt)
    return problem.blocks.fold(price, Pricing.merge, *state)


def _by_price(weights: Array, prices: Array) -> tuple[Array, Array]:
    live = np.flatnonzero(weights)
    order = live[np.argsort(prices[live] / weights[live], kind="stable")]
    return weights[order], prices[order]


def least_worth(weights: Array, prices: Array, target: int) -> float:
    """Return the least that entries with a total weight of `target` can be worth."""
    weights, prices = _by_price(weights, prices)
    before = np.cumsum(weights) - weights
    return float((prices * np.clip((target - before) / weights, 0, 1)).sum())


def _most_weight(weights: Array, prices: Array, worth: float) -> int:
    weights, prices = _by_price(weights, prices)
    running = np.cumsum(prices)
    whole = int(np.searchsorted(running, worth * (1 + 10 * ROUNDING_ALLOWANCE), "right"))
    if whole == len(weights):
        return int(weights.sum())
    left = worth * (1 + 10 * ROUNDING_ALLOWANCE) - (running[whole - 1] if whole else 0.0)
    return int(weights[:whole].sum()) + math.floor(weights[whole] * left / prices[whole])


def bound_from(problem: Problem, prices: Array, pricing: Pricing) -> int:
    """Return the proved least cost or, under a budget, the most contribution."""
    if isinstance(problem.goal, WithinBudget):
        worth = min(problem.goal.budget + pricing.surplus, problem.goal.budget * pricing.stretch)
        return _most_weight(problem.weights, prices, worth)
    worth = least_worth(problem.weights, prices, problem.goal.target) * (1 - ROUNDING_ALLOWANCE)
    scaled = worth / pricing.stretch if pricing.stretch else 0.0
    return math.ceil(max(worth - pricing.surplus, scaled))


def greedy_prices(problem: Problem, picks: Block) -> Array:
    """Return what the greedy paid for each entry; its dearest rate for those that it left."""
    ids, gains = in_greedy_order(problem.weights, picks)
    rates = np.full(len(picks), np.inf)
    rows = np.searchsorted(picks.ids, ids[gains > 0])
    rates[rows] = picks.costs[rows] / gains[gains > 0]
    paid = np.full(len(problem.weights), rates[rows].max(initial=0.0) or 1.0)
    np.minimum.at(paid, picks.entries, picks.per_claim(rates))
    return paid * problem.weights


def first_prices(problem: Problem, picks: Block) -> Array:
    """Return prices that need no search. For a full cover the weights do not matter."""
    if isinstance(problem.goal, WithinBudget) or problem.goal.target < problem.weights.sum():
        return greedy_prices(problem, picks)
    even = replace(problem, weights=(problem.weights > 0).astype(np.int64))
    return greedy_prices(even, picks)


def cheap_bound(problem: Problem, picks: Block) -> int:
    """Return a bound in one round, for a problem whose free sources are already bought."""
    prices = first_prices(problem, picks)
    return bound_from(problem, prices, price_all(problem, prices))

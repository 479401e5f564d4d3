"""From what the user asked for to the integers that the solvers work on."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.errors import GoalError
from srcsel.core.goals import Budget, Share
from srcsel.core.names import hashes
from srcsel.core.notes import Notes
from srcsel.core.text import plain_decimal
from srcsel.index import matching
from srcsel.index.costs import Costs
from srcsel.index.index import Index
from srcsel.read.side_inputs import Keyed
from srcsel.solve.candidates import narrow
from srcsel.solve.goal import UNLIMITED, Goal, ReachTarget, WithinBudget
from srcsel.solve.problem import WEIGHT_UNITS, Problem


def listed_sources(index: Index, table: Keyed | None, notes: Notes) -> Array:
    if table is None:
        return np.zeros(0, np.int64)
    places = matching.find(index.sources, table, "source", notes)
    return np.unique(places[places >= 0]).astype(np.int64)


@dataclass(frozen=True)
class Query:
    """Masks are for each entry."""

    asked: Array
    """Of a queried item, and not pruned."""
    weights: Array
    """Zero for the held-out items."""
    held_out: Array
    """The weights of those."""
    heaviest: float
    rounding: float
    """The sum of the weights' rounding errors."""

    def needed(self, share: Decimal) -> int:
        """The least contribution that can be this share of the total, given the rounding."""
        total = int(self.weights.sum())
        if share in (0, 1):
            return total * int(share)
        return max(1, math.ceil(Fraction(share) * total - Fraction(self.rounding)))

    def amount(self, units: int) -> float:
        return float(Fraction(int(units), WEIGHT_UNITS) * Fraction(repr(self.heaviest)))


def weigh(
    index: Index, item_weights: Array, kept: Array, holdout: float | None, seed: int
) -> Query:
    items, heaviest = index.entries.items, float(np.nanmax(item_weights))
    asked = ~np.isnan(item_weights)[items] & kept
    shares = np.where(asked, index.beliefs.probabilities * (item_weights / heaviest)[items], 0)
    weights = np.rint(shares * WEIGHT_UNITS).astype(np.int64)
    out = np.zeros(len(item_weights), bool)
    if holdout:
        counting = np.flatnonzero(np.add.reduceat(weights, index.entries.starts))
        if len(counting) < 2:
            raise GoalError("`holdout` needs at least two items in the query.")
        # By name, so that an item stays on its side when others come and go.
        draws = hashes(index.entries.item_names.take(counting), seed)
        count = min(max(1, round(holdout * len(counting))), len(counting) - 1)
        out[counting[np.argsort(draws, kind="stable")[:count]]] = True
    rounding = float(np.abs(shares * WEIGHT_UNITS - weights)[~out[items]].sum())
    query = Query(asked, weights * ~out[items], weights * out[items], heaviest, rounding)
    if not query.weights.any():
        raise GoalError(
            "Every value of the queried items has a probability of zero: there is nothing to cover."
        )
    return query


def pose(
    index: Index,
    query: Query,
    costs: Costs,
    included: Array,
    excluded: Array,
    asked: Budget | Share,
    driver_claims: int,
    source_pruning: bool,
) -> tuple[Problem, Block]:
    """The problem, and its included sources. A goal out of reach is refused."""
    names = index.sources.names
    if len(both := np.intersect1d(included, excluded)):
        raise GoalError(f"Both included and excluded: {matching.examples(names, both)}.")
    goal: Goal
    if isinstance(asked, Budget):
        goal = WithinBudget(min(math.floor(Fraction(asked.amount) / costs.unit), UNLIMITED))
        if (spent := int(costs.of(included).sum())) > goal.budget:
            raise GoalError(
                f"The included sources cost {costs.amount(spent):,.15g}, over the budget of "
                f"{plain_decimal(asked.amount)}. Raise the budget to that, or include fewer."
            )
    else:
        goal = ReachTarget(query.needed(asked.share))
    weights, total = query.weights, int(query.weights.sum())
    blocks = index.blocks.derive(narrow, weights > 0, costs.units, excluded)
    if len(excluded):
        weights = np.where(blocks.claim_counts(len(weights)) > 0, weights, 0)
    if isinstance(asked, Share) and goal.target > weights.sum():
        reachable = Decimal(int(weights.sum()) * 10**6 // total).scaleb(-6)
        if not reachable:
            raise GoalError(
                "The sources that are not excluded cover next to nothing. Exclude fewer."
            )
        lost = np.unique(index.entries.items[weights < query.weights])
        raise GoalError(
            f"A coverage of {plain_decimal(100 * asked.share)}% can't be reached: only excluded "
            f"sources have some values of {matching.examples(index.entries.item_names, lost)}. "
            f"The other sources reach {plain_decimal(100 * reachable)}%; "
            f"ask for that with `coverage={plain_decimal(reachable)}`, or exclude fewer."
        )
    problem = Problem(blocks, weights, goal, driver_claims, source_pruning)
    bought = index.blocks.gather(included)
    absent = np.setdiff1d(included, bought.ids)
    bought = Block.join([bought, Block.without_claims(absent)])
    return problem, replace(bought, costs=costs.of(bought.ids))

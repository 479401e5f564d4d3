"""From what the user asked for to the integers that the solvers work on."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from srcsel.errors import GoalError, InputError, counted
from srcsel.footprint import return_unused
from srcsel.index import matching
from srcsel.index.model import Index
from srcsel.io.keys import hashes
from srcsel.io.notes import Notes
from srcsel.io.sides import Keyed
from srcsel.io.text import plain_decimal, texts
from srcsel.options import SelectOptions
from srcsel.rounds.block import Array, Block, compact
from srcsel.solve.candidates import narrow
from srcsel.solve.problem import UNLIMITED, WEIGHT_UNITS, Problem

_EXACT_DIGITS = 15


@dataclass(frozen=True)
class Costs:
    units: Array
    """For each source, a whole number of `unit`."""
    unit: Fraction

    def amount(self, units: int) -> float:
        return float(int(units) * self.unit)

    def of(self, ids: Array) -> Array:
        return self.units[ids].astype(np.int64)


def exact_costs(costs: Array) -> Costs:
    """Decimals as they were typed, to 15 digits of the largest cost. Then 0.1 + 0.2 fits 0.3."""
    distinct = np.unique(costs)
    largest = float(distinct[-1])
    if largest == 0:
        return Costs(np.zeros(len(costs), np.uint8), Fraction(1))
    # The sum of all costs must fit in 62 bits too.
    most = min(
        _EXACT_DIGITS - math.ceil(math.log10(largest)),
        math.floor(18 - math.log10(costs.sum())),
        300,
    )
    for places in range(min(0, most), most + 1):
        scaled = np.rint(distinct * 10.0**places)
        if (scaled / 10.0**places == distinct).all():
            break
    common = int(np.gcd.reduce(np.maximum(scaled, distinct > 0).astype(np.int64)))
    units = costs * 10.0**places
    np.maximum(np.rint(units, out=units), costs > 0, out=units)
    units /= common
    return Costs(compact(units), common / Fraction(10) ** places)


def source_costs(
    index: Index, table: Keyed | None, default: Decimal | None, excluded: Array, notes: Notes
) -> Costs:
    names = index.sources.names
    if table is None:
        each = Fraction(1 if default is None else default)
        units = np.full(len(names), each > 0, np.uint8)
        units[excluded] = 0
        return Costs(units, each or Fraction(1))
    label, places = table.label, matching.find(index.sources, table, "source", notes)
    table = replace(table, keys=texts([]))
    return_unused()
    costs = matching.one_number_each(table, places, names, "cost")
    del table, places
    costs[excluded] = 0
    if len(missing := np.flatnonzero(np.isnan(costs))):
        if default is None:
            raise InputError(
                f"{label} has no cost for {counted(len(missing), 'source')}: "
                f"{matching.examples(names, missing)}. Add them, or give --default-cost."
            )
        costs[missing] = float(default)
    return exact_costs(costs)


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


def weigh(index: Index, item_weights: Array, kept: Array, options: SelectOptions) -> Query:
    items, heaviest = index.entries.items, float(np.nanmax(item_weights))
    asked = ~np.isnan(item_weights)[items] & kept
    shares = np.where(asked, index.beliefs.probabilities * (item_weights / heaviest)[items], 0)
    weights = np.rint(shares * WEIGHT_UNITS).astype(np.int64)
    out = np.zeros(len(item_weights), bool)
    if options.holdout:
        counting = np.flatnonzero(np.add.reduceat(weights, index.entries.starts))
        if len(counting) < 2:
            raise GoalError("--holdout needs at least two items in the query.")
        # By name, so that an item stays on its side when others come and go.
        draws = hashes(index.entries.item_names.take(counting), options.seed)
        count = min(max(1, round(options.holdout * len(counting))), len(counting) - 1)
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
    options: SelectOptions,
) -> tuple[Problem, Block]:
    """The problem, and its included sources. A goal out of reach is refused."""
    names = index.sources.names
    if len(both := np.intersect1d(included, excluded)):
        raise GoalError(f"Both included and excluded: {matching.examples(names, both)}.")
    budget, spent = UNLIMITED, int(costs.of(included).sum())
    if options.budget is not None:
        budget = min(math.floor(Fraction(options.budget) / costs.unit), UNLIMITED - 1)
        if spent > budget:
            raise GoalError(
                f"The included sources cost {costs.amount(spent):,.15g}, over the budget of "
                f"{plain_decimal(options.budget)}. Raise the budget to that, or include fewer."
            )
    share = options.coverage or Decimal(1)
    weights, total = query.weights, int(query.weights.sum())
    blocks = index.blocks.derive(narrow, weights > 0, costs.units, excluded)
    if len(excluded):
        weights = np.where(blocks.claim_counts(len(weights)) > 0, weights, 0)
    target = UNLIMITED if options.budget is not None else query.needed(share)
    if options.budget is None and target > weights.sum():
        reachable = Decimal(int(weights.sum()) * 10**6 // total).scaleb(-6)
        if not reachable:
            raise GoalError(
                "The sources that are not excluded cover next to nothing. Exclude fewer."
            )
        lost = np.unique(index.entries.items[weights < query.weights])
        raise GoalError(
            f"A coverage of {plain_decimal(100 * share)}% can't be reached: only excluded "
            f"sources have some values of {matching.examples(index.entries.item_names, lost)}. "
            f"The other sources reach {plain_decimal(100 * reachable)}%; "
            f"ask for that with --coverage {plain_decimal(reachable)}, or exclude fewer."
        )
    problem = Problem(
        blocks, weights, target, budget, options.driver_claims, not options.no_source_pruning
    )
    bought = index.blocks.gather(included)
    absent = np.setdiff1d(included, bought.ids)
    bought = Block.join([bought, Block.without_claims(absent)])
    return problem, replace(bought, costs=costs.of(bought.ids))

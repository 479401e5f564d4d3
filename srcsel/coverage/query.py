"""From what the user asked for to the integers that the solvers work on."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.entries import WEIGHT_UNITS
from srcsel.core.errors import GoalError, InputError, listed
from srcsel.core.goals import Budget, Share
from srcsel.core.notes import Notes
from srcsel.core.rounds import Blocks
from srcsel.core.shard import Shard
from srcsel.core.text import Texts, plain_decimal
from srcsel.coverage.candidates import narrow
from srcsel.coverage.costs import Costs
from srcsel.coverage.goal import UNLIMITED, Goal, ReachTarget, WithinBudget
from srcsel.coverage.patterns import MASK_BITS, Patterns
from srcsel.coverage.problem import Problem
from srcsel.estimate.weighing import ROUNDING_STEPS, Weighing
from srcsel.index import matching
from srcsel.index.index import Index
from srcsel.read.side_inputs import Keyed

_MOST_CLAIMS = 1_000_000_000
"""The most claims whose patterns the driver holds. docs/benchmarks.md measures a tenth of this."""


def listed_sources(index: Index, table: Keyed | None, notes: Notes) -> Array:
    if table is None:
        return np.zeros(0, np.int64)
    places = matching.find(index.sources, table, "source", notes)
    return np.unique(places[places >= 0]).astype(np.int64)


@dataclass(frozen=True)
class Query:
    """What the solvers cover: the entries or, for a sharded input, the patterns."""

    weighing: Weighing
    blocks: Blocks
    weights: Array
    """The weight of each entry or pattern; zero for the held-out items."""
    held_out: Array
    """The weight of each entry or pattern among the held-out items alone."""
    rounding: Fraction
    """The sum of the weights' rounding errors."""
    source_claims: Array | None = None
    """Each source's claims, where the blocks hold patterns and so can't tell."""

    def needed(self, share: Decimal) -> int:
        """Return the least contribution that can be this share of the total, given the rounding."""
        total = int(self.weights.sum())
        if share in (0, 1):
            return total * int(share)
        return max(1, math.ceil(Fraction(share) * total - self.rounding))

    def claims_of(self, ids: Array, costs: Costs) -> Block:
        """Return these sources with their costs, also those that claim nothing here."""
        found = self.blocks.gather(ids)
        found = Block.join([found, Block.without_claims(np.setdiff1d(ids, found.ids))])
        return replace(found, costs=costs.of(found.ids))

    def amount(self, units: int) -> float:
        return float(Fraction(int(units), WEIGHT_UNITS) * Fraction(repr(self.weighing.heaviest)))


def _patterns(shard: Shard, weighing: Weighing, source_count: int) -> tuple[Patterns, int]:
    found = weighing.weigh(shard)
    weights = [found.weights] if weighing.held_out is None else [found.weights, found.held_out]
    return Patterns.of(shard.block, np.array(weights), source_count), found.rounding


def _merged(first: tuple[Patterns, int], second: tuple[Patterns, int]) -> tuple[Patterns, int]:
    return first[0].merge(second[0]), first[1] + second[1]


def check_size(counts: dict[str, int]) -> None:
    """Refuse, before any work on it, an input whose patterns the driver is unlikely to hold."""
    sources, claims = counts["sources"], counts["claims"]
    if min(claims, sources * 2 ** min(sources - 1, MASK_BITS)) > _MOST_CLAIMS:
        raise InputError(
            f"With {sources:,} sources and many items, at most {_MOST_CLAIMS:,} claims can be "
            f"selected on, and there are {claims:,}. Select on a sample of the items; `truth` and "
            "`fuse` take them all."
        )


def query_of(index: Index, weighing: Weighing) -> Query:
    """Return the weighted entries or patterns to cover. Refuse a query without any weight."""
    if not index.claims.is_sampled:
        found = weighing.weigh(shard := index.claims.sample().shard)
        rounding = Fraction(found.rounding, ROUNDING_STEPS)
        query = Query(weighing, shard.blocks, found.weights, found.held_out, rounding)
    else:
        count = index.counts["sources"]
        patterns, steps = index.shards.fold(_patterns, _merged, weighing, count)
        weights, *held_out = patterns.weights
        query = Query(
            weighing,
            patterns.blocks(count),
            weights,
            held_out[0] if held_out else np.zeros(len(weights), np.int64),
            Fraction(steps, ROUNDING_STEPS),
            index.claims.source_claims,
        )
    if not query.weights.any():
        raise GoalError(
            "Every value of the queried items has a probability of zero: there is nothing to cover."
        )
    return query


def _only_from(shard: Shard, weighing: Weighing, excluded: Array) -> tuple[Texts, int]:
    """Return the first few items with values that only these sources have, and their number."""
    count = len(shard.entries)
    theirs = shard.blocks.gather(excluded).claim_counts(count) == shard.blocks.claim_counts(count)
    items = np.unique(shard.entries.items[theirs & (weighing.weigh(shard).weights > 0)])
    return shard.entries.item_names.take(items[:5]), len(items)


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
    """Return the problem, and its included sources. A goal out of reach is refused."""
    names = index.sources.names
    if len(both := np.intersect1d(included, excluded)):
        raise GoalError(f"Both included and excluded: {matching.examples(names, both)}.")
    goal: Goal
    if isinstance(asked, Budget):
        goal = WithinBudget(min(costs.within(asked.amount), UNLIMITED))
        if (spent := int(costs.of(included).sum())) > goal.budget:
            raise GoalError(
                f"The included sources cost {costs.amount(spent):,.15g}, over the budget of "
                f"{plain_decimal(asked.amount)}. Raise the budget to that, or include fewer."
            )
    else:
        goal = ReachTarget(query.needed(asked.share))
    weights, total = query.weights, int(query.weights.sum())
    blocks = query.blocks.derive(narrow, weights > 0, costs.units, excluded)
    if len(excluded):
        weights = np.where(blocks.claim_counts(len(weights)) > 0, weights, 0)
    if isinstance(asked, Share) and goal.target > weights.sum():
        reachable = Decimal(int(weights.sum()) * 10**6 // total).scaleb(-6)
        if not reachable:
            raise GoalError(
                "The sources that are not excluded cover next to nothing. Exclude fewer."
            )
        parts = index.shards.collect(_only_from, query.weighing, excluded)
        first = [name for some, _ in parts for name in some.to_pylist()]
        raise GoalError(
            f"A coverage of {plain_decimal(100 * asked.share)}% can't be reached: only excluded "
            f"sources have some values of {listed(first[:5], sum(n for _, n in parts))}. "
            f"The other sources reach {plain_decimal(100 * reachable)}%; "
            f"ask for that with `coverage={plain_decimal(reachable)}`, or exclude fewer."
        )
    problem = Problem(blocks, weights, goal, driver_claims, source_pruning)
    return problem, query.claims_of(included, costs)

"""What the report shows beyond the summary. Every list here has a bound."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, Block, compact, sizes_of
from srcsel.core.summary import Summary
from srcsel.coverage.outcome import Outcome
from srcsel.estimate import provided
from srcsel.estimate.provided import DOUBT, MOST_ITEMS

__all__ = ["DOUBT", "MOST_ITEMS", "MOST_LEFT_OUT", "Curve", "Insights", "insights_of"]

MOST_LEFT_OUT = 25
"""The most unselected sources that the report lists."""
_MOST_POINTS = 400
"""The most points on a curve: about one for every two pixels of the chart's width."""
_MOST_HABIT_CLAIMS = 2_000_000
"""The most claims fetched for a curve of the largest or cheapest sources."""
_MOST_COVERERS = 3
"""How many selected sources are named as covering one that was left out."""


@dataclass(frozen=True)
class Curve:
    costs: Array
    coverages: Array


@dataclass(frozen=True)
class Insights:
    curves: dict[str, Curve]
    left_out: list[Summary]
    weak_items: dict[str, tuple[int, list[Summary]]]
    overlap: pa.Table


def insights_of(outcome: Outcome, overlap: pa.Table) -> Insights:
    return Insights(curves(outcome), left_out(outcome), weak_items(outcome), overlap)


def _curve(outcome: Outcome, sources: Block, order: Array, weights: Array) -> Curve:
    """Return coverage against cost when the sources are bought in this order."""
    ranks = np.argsort(order)[np.searchsorted(np.sort(order), sources.ids)]
    first = compact(np.full(len(weights), len(order)))
    np.minimum.at(first, sources.entries, sources.per_claim(ranks.astype(first.dtype)))
    gains = np.bincount(first, weights, len(order) + 1)[:-1]
    costs = outcome.costs.amounts(np.cumsum(outcome.costs.of(order)))
    costs, coverages = np.append(0, costs), np.append(0, np.cumsum(gains) / weights.sum())
    spaced = np.append(
        np.geomspace(1, len(costs), _MOST_POINTS // 2),
        np.linspace(1, len(costs), _MOST_POINTS // 2),
    )
    kept = (
        np.unique(
            np.rint(np.append(spaced, min(len(costs), len(outcome.choice.ids) + 1))).astype(int)
        )
        - 1
    )
    return Curve(costs[kept], coverages[kept])


def curves(outcome: Outcome) -> dict[str, Curve]:
    """Return coverage against cost for the selection, and for largest and cheapest first."""
    blocks, weights, (path, _) = outcome.query.blocks, outcome.query.weights, outcome.path
    sizes = outcome.problem.blocks.per_source(sizes_of, len(outcome.costs.units))
    eligible = np.flatnonzero(sizes)
    reach = 2 * int(outcome.costs.of(path).sum())
    room = min(_MOST_HABIT_CLAIMS, max(outcome.problem.driver_claims, 100_000))
    claims = sizes
    if outcome.query.source_claims is not None:
        # These blocks are of patterns, and on the driver already.
        claims, room = outcome.query.source_claims, max(room, blocks.claims)
    orders = {"selection": path}
    for name, key in (
        ("largest", -claims[eligible].astype(np.int64)),
        ("cheapest", outcome.costs.of(eligible)),
    ):
        near = (
            np.flatnonzero(
                key <= np.partition(key, min(room, len(key) - 1))[min(room, len(key) - 1)]
            )
            if len(key)
            else eligible
        )
        order = eligible[near[np.argsort(key[near], kind="stable")]][:room]
        affordable = np.cumsum(outcome.costs.of(order)) - outcome.costs.of(order) <= reach
        fits = np.cumsum(sizes[order]) <= max(room, 2 * outcome.selected.claims)
        orders[name] = order[affordable & fits]
    sources = blocks.gather(np.concatenate(list(orders.values())))
    found = {
        name: _curve(outcome, sources.only(np.sort(order)), order, weights)
        for name, order in orders.items()
    }
    if outcome.query.held_out.any():
        found["held_out"] = _curve(
            outcome, sources.only(np.sort(path)), path, outcome.query.held_out
        )
    return found


def left_out(outcome: Outcome) -> list[Summary]:
    """Return the unselected sources that contribute most on their own, and who covers them."""
    weights, names, chosen = outcome.query.weights, outcome.index.sources.names, outcome.selected
    covered, rows = chosen.claim_counts(len(weights)) > 0, []
    best = outcome.rivals[:MOST_LEFT_OUT]
    rivals = outcome.query.blocks.gather(np.array([source for _, source in best], np.int64))
    for minus_contribution, source in best:
        entries = rivals.only(np.array([source])).entries
        left = np.zeros_like(weights)
        left[entries] = weights[entries]
        adds, coverers = int(left[~covered].sum()), list[tuple[str, float]]()
        while (
            len(chosen) and len(coverers) < _MOST_COVERERS and (shares := chosen.totals(left)).any()
        ):
            row = int(shares.argmax())
            coverers.append((names[chosen.ids[row]].as_py(), shares[row] / -minus_contribution))
            left[chosen.take(np.array([row])).entries] = 0
        excluded = source in outcome.excluded
        rows.append(
            {
                "source": names[source].as_py(),
                "cost": None if excluded else outcome.costs.amount(outcome.costs.units[source]),
                "contribution": outcome.query.amount(-minus_contribution),
                "would_add": outcome.query.amount(adds),
                "covered_by": coverers,
                "by_others": (int(left.sum()) - adds) / -minus_contribution,
                "excluded": excluded,
            }
        )
    return rows


def weak_items(outcome: Outcome) -> dict[str, tuple[int, list[Summary]]]:
    parts = outcome.bought_to_cover.collect(provided.weak_items, outcome.query.weighing)
    found = {}
    for kind in parts[0]:
        rows = sorted((row for part in parts for row in part[kind][1]), key=lambda row: row[0])
        found[kind] = sum(part[kind][0] for part in parts), [row for _, row in rows[:MOST_ITEMS]]
    return found

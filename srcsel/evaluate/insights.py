"""What the report shows beyond the summary. Every list here has a bound."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.summary import Summary
from srcsel.evaluate.outcome import Outcome
from srcsel.evaluate.rivals import strongest
from srcsel.truth.accuracy import sizes_of

MOST_LEFT_OUT = 25
MOST_ITEMS = 50
DOUBT = 0.7
_MOST_POINTS = 400
_MOST_HABIT_CLAIMS = 2_000_000
_MOST_COVERERS = 3


@dataclass(frozen=True)
class Curve:
    costs: Array
    coverages: Array


@dataclass(frozen=True)
class Insights:
    curves: dict[str, Curve]
    left_out: list[Summary]
    weak_items: dict[str, tuple[int, list[Summary]]]


def insights_of(outcome: Outcome) -> Insights:
    return Insights(curves(outcome), left_out(outcome), weak_items(outcome))


def _curve(outcome: Outcome, sources: Block, order: Array, weights: Array) -> Curve:
    """Coverage against cost when the sources are bought in this order."""
    ranks = np.argsort(order)[np.searchsorted(np.sort(order), sources.ids)]
    first = np.full(len(weights), len(order))
    np.minimum.at(first, sources.entries, sources.per_claim(ranks))
    gains = np.bincount(first, weights, len(order) + 1)[:-1]
    costs = np.cumsum(outcome.costs.of(order)) * float(outcome.costs.unit)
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
    blocks, weights, (path, _) = outcome.index.blocks, outcome.query.weights, outcome.path
    sizes = outcome.problem.blocks.per_source(sizes_of, len(outcome.costs.units))
    offered = np.flatnonzero(sizes)
    reach = 2 * int(outcome.costs.of(path).sum())
    room = min(_MOST_HABIT_CLAIMS, max(outcome.problem.driver_claims, 100_000))
    orders = {"selection": path}
    for name, key in (
        ("largest", -sizes[offered].astype(np.int64)),
        ("cheapest", outcome.costs.of(offered)),
    ):
        near = (
            np.flatnonzero(
                key <= np.partition(key, min(room, len(key) - 1))[min(room, len(key) - 1)]
            )
            if len(key)
            else offered
        )
        order = offered[near[np.argsort(key[near], kind="stable")]][:room]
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
    """The unselected sources that contribute most on their own, and who covers them."""
    weights, names, chosen = outcome.query.weights, outcome.index.sources.names, outcome.selected
    parts = outcome.index.blocks.collect(strongest, weights, outcome.choice.ids, MOST_LEFT_OUT)
    best = sorted(pair for part in parts for pair in part)[:MOST_LEFT_OUT]
    rivals = outcome.index.blocks.gather(np.array([source for _, source in best], np.int64))
    rows = []
    for minus_contribution, source in best:
        entries = rivals.only(np.array([source])).entries
        left = np.zeros_like(weights)
        left[entries] = weights[entries]
        adds, coverers = int(left[~outcome.provided].sum()), list[tuple[str, float]]()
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
    """Items whose likeliest value the selection lacks, and items whose likeliest is not sure."""
    entries, probabilities = outcome.index.entries, outcome.index.beliefs.probabilities
    best = entries.most_probable(probabilities, outcome.query.asked)
    got = entries.most_probable(probabilities, outcome.provided)
    others = outcome.query.asked.copy()
    others[best[best >= 0]] = False
    second = entries.most_probable(probabilities, others)
    uncovered = (best >= 0) & ((got < 0) | (probabilities[got] < probabilities[best]))
    doubtful = (best >= 0) & (probabilities[best] < DOUBT)
    worth = (outcome.query.weights + outcome.query.held_out)[best]

    def value(entry: int) -> tuple[str, float] | None:
        return (
            None if entry < 0 else (entries.spellings[entry].as_py(), float(probabilities[entry]))
        )

    def rows(wanted: Array, key: Array, other: Array) -> tuple[int, list[Summary]]:
        items = np.flatnonzero(wanted)
        shown = items[np.argsort(key[items], kind="stable")[:MOST_ITEMS]]
        return len(items), [
            {
                "item": entries.item_names[at].as_py(),
                "best": value(best[at]),
                "other": value(other[at]),
            }
            for at in shown
        ]

    return {
        "uncovered": rows(uncovered, -worth, got),
        "doubtful": rows(doubtful, probabilities[best], second),
    }

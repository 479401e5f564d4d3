"""Accuracy against cost, and where more money stops helping."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srcsel.accuracy.comparison import Comparison
from srcsel.core.block import Array
from srcsel.core.entries import WEIGHT_UNITS
from srcsel.coverage.costs import Costs
from srcsel.coverage.greedy import in_greedy_order

ENOUGH = 0.005
"""Money has stopped helping once no more than this much accuracy is left to buy."""

_MOST_POINTS = 10
"""The most points on a curve. Each costs a fit."""


class Point(NamedTuple):
    cost: float
    accuracy: float
    sources: int


@dataclass(frozen=True)
class Returns:
    """Curves of accuracy against cost, each in order of cost."""

    for_accuracy: list[Point]
    """The best found for each cost. Empty if there were too many sources to search unasked."""
    for_coverage: list[Point]

    @property
    def enough(self) -> Point | None:
        """Return the cheapest point that is nearly as accurate as any."""
        best = max((point.accuracy for point in self.for_accuracy), default=0.0)
        return next((point for point in self.for_accuracy if point.accuracy >= best - ENOUGH), None)


def _spread(count: int) -> list[int]:
    """Return some of `count` positions, closer together at the start, where a curve bends."""
    if count <= _MOST_POINTS:
        return list(range(count))
    return sorted({round(place) - 1 for place in np.geomspace(1, count, _MOST_POINTS)})


def _corners(points: Array) -> Array:
    """Return the rows of (x, y) that keep a line's shape best (Visvalingam and Whyatt, 1993)."""
    kept = np.arange(len(points))
    while len(kept) > _MOST_POINTS:
        steps = np.diff(points[kept], axis=0)
        areas = np.abs(steps[:-1, 0] * steps[1:, 1] - steps[:-1, 1] * steps[1:, 0])
        kept = np.delete(kept, 1 + areas.argmin())
    return kept


def best_for_each_cost(
    comparison: Comparison, costs: Costs, stated: Point | None, others: list[Point]
) -> list[Point]:
    """Return the best accuracy found for each cost, as a curve that passes through the summary's
    `stated` point and lies below none of the `others`."""
    vote, sets = comparison.vote, [rows for rows in comparison.chooser().frontier if rows]
    outline = np.array([(vote.cost(rows), vote.tally(rows).value) for rows in sets], float)
    points = [stated, *(at for at in others if at.cost != stated.cost)] if stated else [*others]
    for rows in (sets[at] for at in _corners(outline)):
        cost = vote.cost(rows)
        if not (stated and costs.amount(cost) == stated.cost):
            accuracy = comparison.estimate(rows, cost, rough=True).expected
            points.append(Point(costs.amount(cost), accuracy, len(rows)))
    rising: list[Point] = []
    for point in sorted(points, key=lambda point: (point.cost, -point.accuracy)):
        if not rising or point.accuracy > rising[-1].accuracy or point is stated:
            rising.append(point)
    return rising


def coverage_order(comparison: Comparison) -> Array:
    """Return the ids of the included candidates, then the coverage greedy's picks on the trial."""
    trial, candidates = comparison.fitter.trial, comparison.candidates
    shares = (trial.weights / trial.weights.max())[trial.entries.items] * trial.targets
    included = candidates.take(np.array(comparison.included, np.intp))
    ids, gains = in_greedy_order(
        np.rint(shares * WEIGHT_UNITS).astype(np.int64), included, candidates
    )
    return ids[(gains > 0) | (np.arange(len(ids)) < len(included))]


def in_order(
    comparison: Comparison, order: Array, costs: Costs, chosen: Point | None
) -> list[Point]:
    """Return accuracy against cost as sources are bought in `order`, which starts with `chosen`."""
    points = {chosen.sources: chosen} if chosen else {}
    first = max(len(comparison.included), 1)
    for count in (first + at for at in _spread(len(order) - first + 1)):
        if count not in points:
            rows = comparison.rows_of(order[:count])
            accuracy = comparison.estimate(rows, rough=True).expected
            points[count] = Point(costs.amount(comparison.vote.cost(rows)), accuracy, count)
    return [points[count] for count in sorted(points)]

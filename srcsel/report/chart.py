"""Accuracy and coverage against cost, as SVG."""

from __future__ import annotations

import numpy as np
from markupsafe import Markup

from srcsel.accuracy.returns import Returns
from srcsel.core.summary import Summary
from srcsel.coverage.insights import Curve
from srcsel.report import plot
from srcsel.report.plot import Axis, Chart, Point, Style
from srcsel.report.wording import number, percent, rough_percent

_LINES = {
    "cheapest": ("cheapest first", plot.GREEN, 2, plot.DOTTED),
    "largest": ("largest first", plot.GREY, 1.6, plot.DASHED),
    "held_out": ("on held-out items", plot.ORANGE, 2, "none"),
    "selection": ("srcsel's order", plot.BLUE, 3, "none"),
    "for_coverage": ("chosen for coverage", plot.GREY, 1.6, plot.DASHED),
    "for_accuracy": ("chosen for accuracy", plot.BLUE, 3, "none"),
}
_FEW_POINTS = 30
"""Dots on more points than this run together at a phone's width."""


def _cost_of_nearly_all(curve: Curve) -> float:
    """Return the cost of 99% of the coverage. The rest can cost so much as to hide the bend."""
    return float(curve.costs[np.argmax(curve.coverages >= 0.99 * curve.coverages[-1])])


def _chart(name: str, title: str, end: float, bottom: float) -> Chart:
    costs = Axis("cost", 0, 1.25 * end or 1, lambda cost: f"{cost:,.10g}")
    shares = plot.share_axis(title, bottom, 1 + 0.04 * (1 - bottom))
    return Chart(name, (340, 280) if name == "narrow" else (480, 320), costs, shares)


def _line(chart: Chart, key: str, points: list[Point]) -> None:
    label, colour, width, dashes = _LINES[key]
    marker = plot.DOT if len(points) <= _FEW_POINTS else ""
    chart.add(key, points, Style(colour, width, dashes, marker), label)


def _mark_chosen(chart: Chart, key: str, cost: float, share: float, text: str) -> None:
    label = f"this choice: {text} for {number(cost)}"
    chart.add(key, [(cost, share)], Style(plot.BLUE, marker=plot.RING), label)


def _accuracy(name: str, returns: Returns, summary: Summary) -> Markup:
    cost, accuracy, enough = summary["cost"], summary["accuracy"], returns.enough
    curves = {"for_coverage": returns.for_coverage, "for_accuracy": returns.for_accuracy}
    end = max([cost, *(point.cost for point in returns.for_accuracy or returns.for_coverage)])
    end = max(end, 1.5 * enough.cost if enough else 0)
    shown = [at.accuracy for points in curves.values() for at in points if at.cost <= 1.25 * end]
    # Useless sets may fall off the chart.
    useful = [each for each in shown if each >= max(shown) / 2]
    spread = max(1 - min([accuracy["low"], *useful]), 0.05)
    chart = _chart(name, "Accuracy", end, max(0.0, 1 - 1.15 * spread))
    for key, points in curves.items():
        if points:
            _line(chart, key, [(at.cost, at.accuracy) for at in points])
    if enough:
        chart.rule("enough", enough.cost, f"more money stops helping: {number(enough.cost)}")
    ends = [(cost, accuracy["low"]), (cost, accuracy["high"])]
    chart.add("range", ends, Style(plot.BLUE, 2, marker=plot.CAP))
    expected = accuracy["expected"]
    _mark_chosen(chart, "chosen-accuracy", cost, expected, rough_percent(expected))
    return chart.finish()


def _coverage(name: str, curves: dict[str, Curve], summary: Summary) -> Markup:
    cost, coverage = summary["cost"], summary["coverage"]
    chart = _chart(name, "Coverage", max(_cost_of_nearly_all(curves["selection"]), cost), 0)
    for key in _LINES:
        if (curve := curves.get(key)) is not None:
            _line(chart, key, list(zip(curve.costs, curve.coverages, strict=True)))
    _mark_chosen(chart, "chosen", cost, coverage, percent(coverage))
    return chart.finish()


def draw(curves: dict[str, Curve], returns: Returns, summary: Summary, narrow: bool) -> Markup:
    """Return the HTML of both charts, sized for a desktop or, if `narrow`, for a phone."""
    name = "narrow" if narrow else "wide"
    return _accuracy(name, returns, summary) + _coverage(name, curves, summary)

"""Accuracy and coverage against cost, as SVG."""

from __future__ import annotations

import io
from collections.abc import Callable

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from srcsel.accuracy.returns import Returns
from srcsel.core.summary import Summary
from srcsel.coverage.insights import Curve
from srcsel.report.wording import number, percent, rough_percent

BLUE, GREY, ORANGE, GREEN = "#0b5cad", "#57606a", "#c2410c", "#1a7f37"
_LINES = {
    "selection": ("srcsel's order", BLUE, "-", 2.4),
    "held_out": ("on held-out items", ORANGE, "-", 1.8),
    "largest": ("largest first", GREY, "--", 1.4),
    "cheapest": ("cheapest first", GREEN, ":", 1.8),
    "for_accuracy": ("chosen for accuracy", BLUE, "-", 2.4),
    "for_coverage": ("chosen for coverage", GREY, "--", 1.4),
}
_FEW_POINTS = 30


def _cost_of_nearly_all(curve: Curve) -> float:
    """Return the cost of 99% of the coverage. The rest can cost so much as to hide the bend."""
    return float(curve.costs[np.argmax(curve.coverages >= 0.99 * curve.coverages[-1])])


def _line(axes: Axes, name: str, key: str, costs: list[float], shares: list[float]) -> None:
    label, colour, style, width = _LINES[key]
    axes.plot(
        costs,
        shares,
        style,
        color=colour,
        linewidth=width,
        label=label,
        marker="o" if len(costs) <= _FEW_POINTS else None,
        markersize=3.5,
        zorder=width,
        gid=f"{name}-{key}",
    )


def _mark_chosen(axes: Axes, gid: str, cost: float, share: float, text: str) -> None:
    axes.plot(
        [cost],
        [share],
        "o",
        color=BLUE,
        markersize=11,
        markerfacecolor="white",
        markeredgewidth=2.5,
        label=f"this choice: {text} for {number(cost)}",
        zorder=5,
        clip_on=False,
        gid=gid,
    )


def finish(axes: Axes, title: str, end: float, bottom: float) -> None:
    axes.set(xlim=(0, 1.25 * end or 1), ylim=(bottom, 1 + 0.04 * (1 - bottom)), xlabel="cost")
    axes.set_title(title, loc="left", fontweight="bold", fontsize=11)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(color="#e6e8eb")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", edgecolor="none", framealpha=1, fontsize=9).set_zorder(6)


def _accuracy(axes: Axes, name: str, returns: Returns, summary: Summary) -> None:
    cost, accuracy = summary["cost"], summary["accuracy"]
    curves = {"for_accuracy": returns.for_accuracy, "for_coverage": returns.for_coverage}
    for key, points in curves.items():
        if points:
            _line(axes, name, key, [at.cost for at in points], [at.accuracy for at in points])
    ends = [accuracy["low"], accuracy["high"]]
    axes.plot([cost, cost], ends, "_-", color=BLUE, markersize=8, zorder=4, gid=f"{name}-range")
    expected = accuracy["expected"]
    _mark_chosen(axes, f"{name}-chosen-accuracy", cost, expected, rough_percent(expected))
    end = max([cost, *(point.cost for point in returns.for_accuracy or returns.for_coverage)])
    if enough := returns.enough:
        label = f"more money stops helping: {number(enough.cost)}"
        axes.axvline(enough.cost, color=ORANGE, linestyle=":", label=label, gid=f"{name}-enough")
        end = max(end, 1.5 * enough.cost)
    shown = [at.accuracy for points in curves.values() for at in points if at.cost <= 1.25 * end]
    # Useless sets may fall off the chart, and its lower third stays free for the legend.
    useful = [each for each in shown if each >= max(shown) / 2]
    spread = max(1 - min([accuracy["low"], *useful]), 0.05)
    finish(axes, "Accuracy", end, max(0.0, 1 - 1.5 * spread))


def _coverage(axes: Axes, name: str, curves: dict[str, Curve], summary: Summary) -> None:
    for key in _LINES:
        if (curve := curves.get(key)) is not None:
            _line(axes, name, key, curve.costs.tolist(), curve.coverages.tolist())
    _mark_chosen(
        axes, f"{name}-chosen", summary["cost"], summary["coverage"], percent(summary["coverage"])
    )
    finish(axes, "Coverage", max(_cost_of_nearly_all(curves["selection"]), summary["cost"]), 0)


def svg_of(name: str, size: tuple[float, float], paint: Callable[[Figure], None]) -> str:
    """Return a figure of `size` inches as SVG. `name` keeps its ids apart from other figures'."""
    with matplotlib.rc_context(
        {"svg.fonttype": "none", "svg.hashsalt": name, "font.size": 10, "font.family": "sans-serif"}
    ):
        figure, text = Figure(figsize=size), io.StringIO()
        paint(figure)
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    svg = text.getvalue()
    return svg[svg.index("<svg") :]


def draw(curves: dict[str, Curve], returns: Returns, summary: Summary, narrow: bool) -> str:
    """Return the SVG of both charts, side by side or, if `narrow`, one above the other."""
    name = "narrow" if narrow else "wide"

    def paint(figure: Figure) -> None:
        if narrow:
            figure.subplots_adjust(left=0.15, right=0.95, top=0.96, bottom=0.07, hspace=0.3)
        else:
            figure.subplots_adjust(left=0.06, right=0.98, top=0.92, bottom=0.13, wspace=0.18)
        first, second = figure.subplots(*((2, 1) if narrow else (1, 2)))
        _accuracy(first, name, returns, summary)
        _coverage(second, name, curves, summary)

    return svg_of(name, (3.7, 7.2) if narrow else (9.4, 3.8), paint)

"""Coverage against cost, as SVG."""

from __future__ import annotations

import io

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from srcsel.evaluate.insights import Curve
from srcsel.report.wording import number, percent

_LINES = {
    "selection": ("srcsel's order", "#0b5cad", "-", 2.4),
    "held_out": ("on held-out items", "#c2410c", "-", 1.8),
    "largest": ("largest first", "#57606a", "--", 1.4),
    "cheapest": ("cheapest first", "#1a7f37", ":", 1.8),
}
_FEW_POINTS = 30


def _cost_of_nearly_all(curve: Curve) -> float:
    """The last percent can cost many times the rest, and would squeeze the bend into a corner."""
    return float(curve.costs[np.argmax(curve.coverages >= 0.99 * curve.coverages[-1])])


def draw(curves: dict[str, Curve], cost: float, coverage: float, narrow: bool) -> str:
    name = "narrow" if narrow else "wide"
    with matplotlib.rc_context(
        {"svg.fonttype": "none", "svg.hashsalt": name, "font.size": 10, "font.family": "sans-serif"}
    ):
        figure = Figure(figsize=(3.7, 3.6) if narrow else (9, 3.8))
        figure.subplots_adjust(
            left=0.2 if narrow else 0.085, right=0.96 if narrow else 0.98, top=0.96, bottom=0.14
        )
        axes = figure.subplots()
        for key, (label, colour, style, width) in _LINES.items():
            if (curve := curves.get(key)) is not None:
                few = len(curve.costs) <= _FEW_POINTS
                axes.plot(
                    curve.costs,
                    curve.coverages,
                    style,
                    color=colour,
                    linewidth=width,
                    label=label,
                    marker="o" if few else None,
                    markersize=3.5,
                    zorder=width,
                    gid=f"{name}-{key}",
                )
        chosen = f"chosen: {percent(coverage)} for {number(cost)}"
        axes.plot(
            [cost],
            [coverage],
            "o",
            color="#0b5cad",
            markersize=11,
            markerfacecolor="white",
            markeredgewidth=2.5,
            label=chosen,
            zorder=5,
            gid=f"{name}-chosen",
        )
        end = max(_cost_of_nearly_all(curves["selection"]), cost)
        axes.set(xlim=(0, 1.25 * end or 1), ylim=(0, 1.04), xlabel="cost", ylabel="coverage")
        axes.xaxis.set_major_locator(MaxNLocator(3 if narrow else 8, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.grid(color="#e6e8eb")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="lower right", edgecolor="none")
        text = io.StringIO()
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    svg = text.getvalue()
    return svg[svg.index("<svg") :]

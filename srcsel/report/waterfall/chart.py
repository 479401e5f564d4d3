"""Accuracy against spend, as SVG. Sources are numbered, so that no user's text is in it."""

from __future__ import annotations

from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from srcsel.core.summary import Summary
from srcsel.report.chart import BLUE, GREY, ORANGE, svg_of
from srcsel.report.waterfall.wording import money

_CROWDED = 0.1
"""If half of the sources cost under this share of the dearest, spend gets a logarithmic axis."""


def draw(summary: Summary, narrow: bool) -> str:
    name = "narrow" if narrow else "wide"
    return svg_of(name, (3.7, 4.4) if narrow else (9.4, 4.2), partial(_fill, summary, name))


def _fill(summary: Summary, name: str, figure: Figure) -> None:
    figure.set_layout_engine("constrained")
    axes, accuracy, spend = figure.subplots(), summary["accuracy"], summary["spend"]["expected"]
    curve = [(each["spend"], each["accuracy"]) for each in summary["curve"]]
    alone = [(each["spend_alone"], each["accuracy_alone"]) for each in summary["sources"]]
    axes.plot(
        *zip(*curve, strict=True),
        color=BLUE,
        linewidth=2.2,
        label="waterfalls",
        gid=f"{name}-curve",
    )
    axes.plot([spend] * 2, [accuracy["low"], accuracy["high"]], "_-", color=BLUE, markersize=8)
    axes.plot(
        spend,
        accuracy["expected"],
        "o",
        color=BLUE,
        markersize=11,
        markerfacecolor="white",
        markeredgewidth=2.5,
        label="this plan, with its range",
        gid=f"{name}-chosen",
    )
    axes.plot(
        *zip(*alone, strict=True), "s", color=GREY, label="a source alone", gid=f"{name}-sources"
    )
    if (budget := summary["budget"]) is not None and budget <= 2 * max(alone + curve)[0]:
        axes.axvline(budget, color=ORANGE, linestyle=":", label="budget", gid=f"{name}-budget")
    _frame(axes, sorted(each for each, _ in alone))
    figure.legend(loc="outside lower center", ncols=2 if name == "narrow" else 4, frameon=False)
    figure.draw_without_rendering()
    _number(axes, alone)


def _frame(axes: Axes, spends: list[float]) -> None:
    if spends[0] > 0 and spends[len(spends) // 2] < _CROWDED * spends[-1]:
        axes.set(xscale="log", xlabel="mean spend an item (logarithmic)")
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        end = axes.get_xlim()[1] if spends[-1] else 1
        axes.set(xlim=(-0.04 * end, 1.04 * end), xlabel="mean spend an item")
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: money(max(value, 0))))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.4g}%"))
    axes.set(ylabel="accuracy", ylim=(None, min(axes.get_ylim()[1], 1.005)))
    axes.grid(color="#e6e8eb")
    axes.spines[["top", "right"]].set_visible(False)


def _number(axes: Axes, points: list[tuple[float, float]]) -> None:
    """Number the points, each on the side that is furthest from other points and numbers."""
    centres = [complex(*axes.transData.transform(point)) * 72 / axes.figure.dpi for point in points]
    taken = list(centres)
    for number, (point, centre) in enumerate(zip(points, centres, strict=True), 1):
        others = taken[: number - 1] + taken[number:]
        side = max(
            (11, -11j, -11, 11j, 9 - 9j, -9 - 9j, 9 + 9j, -9 + 9j),
            key=lambda each: min([14, *(abs(centre + each - other) for other in others)]),
        )
        taken.append(centre + side)
        axes.annotate(
            str(number),
            point,
            (side.real, side.imag),
            textcoords="offset points",
            ha="center",
            va="center_baseline",
            color=GREY,
            fontsize=9,
        )

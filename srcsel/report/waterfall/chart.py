"""Accuracy against spend, as SVG. Sources are numbered, since their names would not fit."""

from __future__ import annotations

from markupsafe import Markup

from srcsel.core.summary import Summary
from srcsel.report import plot
from srcsel.report.plot import Axis, Chart, Point, Style
from srcsel.report.waterfall.wording import money

_CROWDED = 0.1
"""If half of the sources cost under this share of the dearest, spend gets a logarithmic axis."""


def draw(summary: Summary, narrow: bool) -> Markup:
    """Return the HTML of the chart, sized for a desktop or, if `narrow`, for a phone."""
    accuracy, spend, budget = summary["accuracy"], summary["spend"]["expected"], summary["budget"]
    curve = [(each["spend"], each["accuracy"]) for each in summary["curve"]]
    alone = [(each["spend_alone"], each["accuracy_alone"]) for each in summary["sources"]]
    ends = [(spend, accuracy["low"]), (spend, accuracy["high"])]
    chosen = [(spend, accuracy["expected"])]
    budgets = [budget] if budget is not None and budget <= 2 * max(alone + curve)[0] else []
    spends, shares = zip(*curve, *alone, *ends, *chosen, strict=True)
    margin = max(0.06 * (max(shares) - min(shares)), 0.005)
    chart = Chart(
        "narrow" if narrow else "wide",
        (340, 340) if narrow else (960, 380),
        _spend_axis(sorted(each for each, _ in alone), [*spends, *budgets]),
        plot.share_axis("Accuracy", min(shares) - margin, min(max(shares) + margin, 1.005)),
    )
    chart.add("curve", curve, Style(plot.BLUE, 3), "waterfalls")
    chart.add("sources", alone, Style(plot.GREY, marker=plot.SQUARE), "a source alone")
    for each in budgets:
        chart.rule("budget", each, "budget")
    chart.add("range", ends, Style(plot.BLUE, 2, marker=plot.CAP))
    chart.add("chosen", chosen, Style(plot.BLUE, marker=plot.RING), "this plan, with its range")
    _number(chart, alone)
    return chart.finish()


def _spend_axis(alone: list[float], shown: list[float]) -> Axis:
    """Return an axis that holds the spends `shown`. `alone` has the sources', in rising order."""
    if alone[0] > 0 and alone[len(alone) // 2] < _CROWDED * alone[-1]:
        low, high = min(each for each in shown if each > 0), max(shown)
        margin = (high / low) ** 0.06
        return Axis("mean spend an item (logarithmic)", low / margin, high * margin, money, True)
    end = max(shown) or 1
    return Axis("mean spend an item", -0.04 * end, 1.08 * end, money)


def _number(chart: Chart, points: list[Point]) -> None:
    """Number the points, each on the side that is furthest from other points and numbers."""
    centres = [complex(*chart.pixel(*point)) for point in points]
    taken = list(centres)
    for number, centre in enumerate(centres, 1):
        others = taken[: number - 1] + taken[number:]
        side = max(
            (14, 14j, -14, -14j, 12 + 12j, -12 + 12j, 12 - 12j, -12 - 12j),
            key=lambda each: min([18, *(abs(centre + each - other) for other in others)]),
        )
        taken.append(centre + side)
        chart.write(str(number), taken[-1].real, taken[-1].imag)

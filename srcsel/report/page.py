"""report.html: one file that works offline."""

from __future__ import annotations

from importlib import resources

import jinja2
from markupsafe import Markup

from srcsel.core.redact import printable
from srcsel.core.summary import Summary
from srcsel.evaluate.insights import DOUBT, Insights
from srcsel.evaluate.returns import ENOUGH, Returns
from srcsel.report import chart, wording

MOST_SELECTED = 2_000
_LONGEST_TEXT = 120


def _name(text: object) -> str:
    text = str(text)
    return printable(text[:_LONGEST_TEXT]) + "…" * (len(text) > _LONGEST_TEXT)


def render(
    insights: Insights, summary: Summary, options: dict[str, object], returns: Returns | None = None
) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        number=wording.number,
        percent=wording.percent,
        rough_percent=wording.rough_percent,
        name=_name,
    )
    source = (
        resources.files("srcsel").joinpath("report").joinpath("report.html.j2").read_text("utf-8")
    )
    curves = insights.curves
    # No text of the user's goes into a chart, so its markup is safe.
    wide, narrow = (Markup(chart.draw(curves, returns, summary, each)) for each in (False, True))
    return environment.from_string(source).render(
        summary=summary,
        opening=wording.opening(summary),
        advice=wording.advice(summary),
        returns=returns,
        enough=ENOUGH,
        findings=[wording.input_line(summary), *wording.findings(summary)],
        guesses=map(wording.guess_line, summary["guesses"]),
        options=options,
        wide_chart=wide,
        narrow_chart=narrow,
        selected=summary["selected"][:MOST_SELECTED],
        left_out=insights.left_out,
        doubt=DOUBT,
        **insights.weak_items,
    )

"""report.html: one file that works offline."""

from __future__ import annotations

from functools import partial
from importlib import resources

import jinja2
import pyarrow as pa

from srcsel.accuracy.returns import ENOUGH, Returns
from srcsel.core.summary import Summary
from srcsel.coverage.insights import DOUBT, Insights
from srcsel.report import chart, verdict, wording
from srcsel.report.heat_map import heat_maps
from srcsel.report.scorecard import grids

MOST_SELECTED = 2_000
_LONGEST_TEXT = 120


def _source_of(template: str) -> str:
    """Return a template's text, through `resources` since on a cluster the package is a zip."""
    return resources.files("srcsel").joinpath("report", *template.split("/")).read_text("utf-8")


def rendered(template: str, **values: object) -> str:
    """Return the filled `template`, a path below this folder. All but `Markup` is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_source_of),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        number=wording.number,
        percent=wording.percent,
        rough_percent=wording.rough_percent,
        range_text=wording.range_text,
        whole_percent=wording.whole_percent,
        name=partial(wording.name, longest=_LONGEST_TEXT),
    )
    return environment.get_template(template).render(**values)


def render(
    insights: Insights,
    summary: Summary,
    options: dict[str, object],
    returns: Returns,
    card: pa.Table,
) -> str:
    """Return the HTML of a selection's report."""
    curves, selected = insights.curves, summary["selected"][:MOST_SELECTED]
    wide, narrow = (chart.draw(curves, returns, summary, each) for each in (False, True))
    return rendered(
        "report.html.j2",
        summary=summary,
        opening=verdict.opening(summary),
        choice=verdict.choice_line(summary),
        comparisons=verdict.comparisons(summary),
        advice=verdict.advice(summary),
        returns=returns,
        scorecard=grids(card, summary),
        enough=ENOUGH,
        findings=[wording.input_line(summary), *wording.findings(summary)],
        merges=wording.merge_lines(summary),
        turn_off=wording.TURN_OFF,
        reading=wording.reading_lines(summary),
        options=options,
        wide_chart=wide,
        narrow_chart=narrow,
        selected=selected,
        without=summary["accuracy"]["without"],
        any_share_mistakes=any(pick["copies"] is not None for pick in selected),
        left_out=insights.left_out,
        heat_maps=heat_maps(insights.overlap),
        doubt=DOUBT,
        **insights.weak_items,
    )

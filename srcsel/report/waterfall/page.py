"""A waterfall's report.html: one file that works offline."""

from __future__ import annotations

from srcsel.core.summary import Summary
from srcsel.report.page import rendered
from srcsel.report.waterfall import chart, wording
from srcsel.report.wording import merge_lines, reading_lines


def render(summary: Summary, options: dict[str, object]) -> str:
    wide, narrow = (chart.draw(summary, each) for each in (False, True))
    return rendered(
        "waterfall/page.html.j2",
        summary=summary,
        words=wording,
        reading=[*merge_lines(summary), *reading_lines(summary)],
        options=options,
        wide_chart=wide,
        narrow_chart=narrow,
    )

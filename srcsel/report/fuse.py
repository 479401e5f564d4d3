"""The summary of `srcsel fuse` for a person at a terminal."""

from __future__ import annotations

from rich.console import Console
from rich.table import Table
from rich.text import Text

from srcsel.core.errors import counted
from srcsel.core.summary import Summary
from srcsel.report.terminal import say, show_notes, table
from srcsel.report.waterfall.wording import money
from srcsel.report.wording import name, percent, rough_percent

_MOST_SOURCES = 20
_LONGEST_NAME = 40


def opening(summary: Summary) -> list[str]:
    counts = summary["counts"]
    lines = [
        f"Answered {counts['answered']:,} of {counted(counts['items'], 'item')}, with a mean "
        f"probability of {rough_percent(summary['confidence'])}."
    ]
    if spend := summary["spend"]:
        lines.append(
            f"{counted(spend['lookups'], 'lookup')} cost {money(spend['total'])}: "
            f"{money(spend['mean'])} an item, against {money(spend['planned'])} in the trial."
        )
    return lines


def _sources(summary: Summary) -> Table:
    """Return the table of sources. Those that drifted come first, so that they are never cut."""
    sources = sorted(summary["sources"], key=lambda each: not each["drifted"])
    shown = table("source", "asked", "fill rate", "in the plan", "agreement", "in the plan")
    for each in sources[:_MOST_SOURCES]:
        keys = ("fill_rate", "planned_fill_rate", "agreement", "planned_agreement")
        shown.add_row(
            Text(name(each["source"], _LONGEST_NAME)),
            f"{each['asked']:,}",
            *("" if each[key] is None else percent(each[key]) for key in keys),
            style="yellow" if each["drifted"] else None,
        )
    if len(sources) > _MOST_SOURCES:
        shown.add_row(f"{len(sources) - _MOST_SOURCES:,} more (see --json)", style="dim")
    return shown


def show(summary: Summary, console: Console) -> None:
    for line in opening(summary):
        say(console, line, "bold")
    console.print("", _sources(summary), "")
    show_notes(summary, console)

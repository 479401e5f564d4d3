"""The summary for a person at a terminal."""

from __future__ import annotations

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from srcsel.core.redact import printable
from srcsel.core.summary import Summary
from srcsel.report import wording
from srcsel.report.wording import number, percent

_FIRST_PICKS, _LAST_PICKS = 20, 3
_LONGEST_NAME = 60


def _table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in headings:
        table.add_column(
            heading, justify="left" if heading == "source" else "right", overflow="fold"
        )
    return table


def _picks(summary: Summary) -> Table:
    picks = summary["selected"]
    table = _table("rank", "source", "cost", "gain", "coverage", "loss if dropped")
    hidden = len(picks) - _FIRST_PICKS - _LAST_PICKS
    for pick in picks[:_FIRST_PICKS] + picks[-_LAST_PICKS:] if hidden > 1 else picks:
        name = printable(pick["source"][:_LONGEST_NAME]) + "…" * (
            len(pick["source"]) > _LONGEST_NAME
        )
        figures = (number(pick["cost"]), number(pick["gain"]), percent(pick["coverage"]))
        name += " (included)" * pick["included"]
        table.add_row(f"{pick['rank']:,}", Text(name), *figures, number(pick["loss_if_dropped"]))
        if hidden > 1 and pick["rank"] == _FIRST_PICKS:
            table.add_row("…", f"{hidden:,} more (see --out or --json)", style="dim")
    return table


def _milestones(summary: Summary) -> Table:
    steps = summary["milestones"]
    table = _table("to cover", *(percent(step["coverage"]) for step in steps))
    for name in ("sources", "cost"):
        table.add_row(
            name, *("out of reach" if step[name] is None else number(step[name]) for step in steps)
        )
    return table


def show(summary: Summary, console: Console) -> None:
    def say(line: str, style: str = "") -> None:
        console.print(Text(printable(line), style), soft_wrap=True)

    if "selected" in summary:
        for line in wording.opening(summary):
            say(line, "bold")
        if summary["selected"]:
            console.print(_picks(summary))
        if not summary.get("accuracy", {}).get("search"):
            console.print(_milestones(summary))
    if "truth" in summary:
        for line in (wording.input_line(summary), *wording.findings(summary)):
            say(line)
    for line in wording.advice(summary):
        say(line, "cyan")
    for guess in summary["guesses"]:
        say(wording.guess_line(guess), "dim")
    for warning in summary["warnings"]:
        say(f"Warning: {warning}", "yellow")
    if out := summary["options"]["out"]:
        say(f"Results are in {out}")

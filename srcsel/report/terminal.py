"""The summary for a person at a terminal."""

from __future__ import annotations

from rich import box
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from srcsel.core.redact import printable
from srcsel.core.summary import Summary
from srcsel.report import verdict, wording
from srcsel.report.wording import number, percent, rough_percent

_FIRST_PICKS, _LAST_PICKS = 20, 3
_MOST_OVERLAPS = 8
_MOST_SHARING = 3
_LONGEST_NAME = 60
_COMPARISON = "Against {against} ({sources}, for {cost}): {points} points ({range}), {standing}."


def say(console: Console, line: str, style: str = "") -> None:
    console.print(Text(printable(line), style), soft_wrap=True)


def table(*headings: str) -> Table:
    """Return an empty table. Columns whose heading ends in "source" hold names; others, figures."""
    made = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for heading in headings:
        side: JustifyMethod = "left" if heading.endswith("source") else "right"
        made.add_column(heading, justify=side, overflow="fold")
    return made


def _show_warnings(summary: Summary, console: Console) -> None:
    for warning in summary["warnings"]:
        say(console, f"Warning: {warning}", "yellow")


def _show_reading(summary: Summary, console: Console) -> None:
    if merges := wording.merge_lines(summary):
        say(console, " ".join([*merges, wording.TURN_OFF]))
    for line in wording.reading_lines(summary):
        say(console, line, "dim")


def _show_place(summary: Summary, console: Console) -> None:
    if out := summary["options"]["out"]:
        say(console, f"Results are in {out}")


def show_notes(summary: Summary, console: Console) -> None:
    """Print how the input was read, the warnings, and where the results are."""
    for show_part in (_show_reading, _show_warnings, _show_place):
        show_part(summary, console)


def _name(text: str, suffix: str = "") -> Text:
    return Text(wording.name(text, _LONGEST_NAME) + suffix)


def _picks(summary: Summary) -> Table:
    picks, without = summary["selected"], summary["accuracy"]["without"]
    headings = ["rank", "source", "cost", "gain", "coverage", "loss if dropped"]
    made = table(*headings, *["accuracy without it"] * bool(without))
    hidden = len(picks) - _FIRST_PICKS - _LAST_PICKS
    for pick in picks[:_FIRST_PICKS] + picks[-_LAST_PICKS:] if hidden > 1 else picks:
        made.add_row(
            f"{pick['rank']:,}",
            _name(pick["source"], " (included)" * pick["included"]),
            number(pick["cost"]),
            number(pick["gain"]),
            percent(pick["coverage"]),
            number(pick["loss_if_dropped"]),
            *([rough_percent(without[pick["source"]])] if without else []),
        )
        if hidden > 1 and pick["rank"] == _FIRST_PICKS:
            made.add_row("…", f"{hidden:,} more (see --out or --json)", style="dim")
    return made


def _milestones(summary: Summary) -> Table:
    steps = summary["milestones"]
    made = table("to cover", *(percent(step["coverage"]) for step in steps))
    for name in ("sources", "cost"):
        made.add_row(
            name, *("out of reach" if step[name] is None else number(step[name]) for step in steps)
        )
    return made


def _overlaps(summary: Summary) -> Table:
    """Return the table of the selected sources' overlap, which is empty if they are many."""
    made = table("source", "only it has", "closest source", "has of its values", "agrees")
    rows = summary.get("overlap", []) if len(summary["selected"]) <= _MOST_OVERLAPS else []
    for row in rows:
        if row["selected"] and row["entries"]:
            shares = [percent(row[key]) for key in ("entry_share", "agreement") if row["closest"]]
            names = _name(row["source"]), _name(row["closest"] or "none")
            made.add_row(names[0], percent(row["only_share"]), names[1], *shares)
    return made


def _sharing_lines(summary: Summary) -> list[str]:
    """Return a sentence for each of the first few selected sources that share mistakes."""
    pairs = [
        [wording.name(pick[key], _LONGEST_NAME) for key in ("source", "copies")]
        for pick in summary.get("selected", [])[:_FIRST_PICKS]
        if pick["copies"] is not None
    ]
    return [f"{source} shares mistakes with {other}." for source, other in pairs[:_MOST_SHARING]]


def _show_decision(summary: Summary, console: Console) -> None:
    for line in verdict.opening(summary):
        say(console, line, "bold")
    if by_field := verdict.fields_line(summary):
        say(console, by_field)
    for words in verdict.comparisons(summary):
        say(console, _COMPARISON.format_map(words))
    for line in verdict.advice(summary):
        say(console, f"Next: {line}", "cyan")
    _show_warnings(summary, console)
    console.print()
    say(console, verdict.choice_line(summary))
    tables = [_picks(summary), _overlaps(summary)]
    if summary["objective"] == "coverage":
        tables.append(_milestones(summary))
    for each in tables:
        if each.row_count:
            console.print("", each)
    console.print()


def show(summary: Summary, console: Console) -> None:
    """Print a selection's decision, if there is one, and then the details."""
    if is_selection := "selected" in summary:
        _show_decision(summary, console)
    if "truth" in summary:
        lines = wording.input_line(summary), *wording.findings(summary), *_sharing_lines(summary)
        for line in lines:
            say(console, line, "dim" * is_selection)
    if is_selection:
        _show_reading(summary, console)
        _show_place(summary, console)
    else:
        show_notes(summary, console)

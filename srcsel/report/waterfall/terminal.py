"""A waterfall for a person at a terminal."""

from __future__ import annotations

from rich.console import Console
from rich.table import Table
from rich.text import Text
from rich.tree import Tree

from srcsel.core.redact import printable
from srcsel.core.summary import Summary
from srcsel.report.terminal import say, show_notes, table
from srcsel.report.waterfall import wording
from srcsel.report.waterfall.wording import money
from srcsel.report.wording import name, percent, rough_percent

_LONGEST_NAME = 40
_CURVE_POINTS = 7


def _label(node: Summary, condition: str) -> Text:
    move = "stop" if node["ask"] is None else f"ask {name(node['ask'], _LONGEST_NAME)}"
    return Text.assemble(
        printable(condition),
        (move, "" if node["ask"] is None else "bold"),
        ", and so on" * (node["branches"] is None),
        (f"  {percent(node['share'])}", "dim"),
    )


def _grown(tree: Tree, node: Summary) -> Tree:
    for branch in node["branches"] or ():
        condition = wording.condition(branch, len(node["branches"]))
        _grown(tree.add(_label(branch, f"{condition}: ")), branch)
    return tree


def _sources(summary: Summary) -> Table:
    shown = table("source", "price", "asked for", "spend", "accuracy alone")
    for each in summary["sources"]:
        shown.add_row(
            Text(name(each["source"], _LONGEST_NAME)),
            wording.price(each),
            percent(each["asked"]),
            money(each["spend"]),
            rough_percent(each["accuracy_alone"]),
            style=None if each["asked"] else "dim",
        )
    return shown


def _curve(summary: Summary) -> Table:
    curve, last = summary["curve"], len(summary["curve"]) - 1
    places = sorted({round(at * last / (_CURVE_POINTS - 1)) for at in range(_CURVE_POINTS)})
    shown = table("spend", *(money(curve[at]["spend"]) for at in places))
    shown.add_row("accuracy", *(percent(curve[at]["accuracy"]) for at in places))
    return shown


def show(summary: Summary, console: Console) -> None:
    for line in wording.opening(summary):
        say(console, line, "bold")
    console.print("\nThe steps, and the share of items that reach each:")
    console.print(_grown(Tree(_label(summary["tree"], "")), summary["tree"]))
    console.print("", _sources(summary), "", _curve(summary), "")
    for line in wording.findings(summary):
        say(console, line)
    for line in wording.advice(summary):
        say(console, line, "cyan")
    show_notes(summary, console)

"""What `srcsel review` tells a person."""

from __future__ import annotations

from rich.console import Console

from srcsel.core.errors import counted
from srcsel.core.summary import Summary
from srcsel.report.terminal import say, show_notes


def opening(summary: Summary) -> str:
    review = summary["review"]
    labelled = f" {counted(review['labelled'], 'item')} had a label already."
    return (
        f"{counted(review['items'], 'item')} to check; sources disagree on {review['contested']:,}."
        + labelled * bool(review["labelled"])
    )


def show(summary: Summary, console: Console) -> None:
    say(console, opening(summary), "bold")
    if summary["review"]["items"]:
        say(console, "Fill in the value column, from the top, and give the file as --labels.")
    show_notes(summary, console)

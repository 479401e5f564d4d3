"""A waterfall's summary as sentences."""

from __future__ import annotations

import math

from srcsel.core.errors import counted, listed, quoted
from srcsel.core.summary import Summary
from srcsel.report import verdict, wording
from srcsel.report.wording import percent, rough_percent

_REPLIES = {
    "nothing": "has nothing",
    "first": "answers",
    "same": "agrees",
    "other": "disagrees",
}
_MOST_VALUES = 4
_AHEAD = 0.01
"""The lead in accuracy that is enough to show in the rounded figures."""
_LITTLE_LEFT = 0.1
"""The least unspent share of the budget that is mentioned. Less is the margin for new items."""


def money(amount: float, digits: int = 3) -> str:
    """Return the amount to at least `digits` digits, with no exponent however small it is."""
    if not amount:
        return "0"
    text = f"{amount:,.{max(0, digits - 1 - math.floor(math.log10(amount)))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def opening(summary: Summary) -> list[str]:
    spend, budget = summary["spend"], summary["budget"]
    within = "" if budget is None else f" The budget is {money(budget, 9)}."
    return [
        verdict.accuracy_line(summary["accuracy"]),
        f"An item costs {money(spend['expected'])} on average, in "
        f"{spend['lookups']:.3g} {'lookup' if spend['lookups'] == 1 else 'lookups'}.{within}",
    ]


def findings(summary: Summary) -> list[str]:
    spend, accuracy = summary["spend"], summary["accuracy"]
    lines = [
        wording.input_line(summary),
        f"Asking every source costs {money(spend['all_sources'])} an item, for an accuracy of "
        f"about {rough_percent(accuracy['all_sources'])}.",
        *_single_sources(summary),
    ]
    if unanswered := summary["counts"]["unanswered"]:
        lines.append(f"The figures include {counted(unanswered, 'item')} that no source answered.")
    if money(spend["high"]) != money(spend["expected"]):
        lines.append(
            f"On new items like these, the mean spend should stay under {money(spend['high'])}."
        )
    if (budget := summary["budget"]) and spend["high"] < (1 - _LITTLE_LEFT) * budget:
        lines.append("The rest of the budget is left: nothing that it buys was found to help.")
    if gold := summary["gold"]:
        lines.append(wording.gold_line(gold))
    return lines


def _within(summary: Summary) -> list[Summary]:
    """Return the sources that the same money would buy alone."""
    most = summary["spend"]["high"] if summary["budget"] is None else summary["budget"]
    return [each for each in summary["sources"] if each["spend_alone"] <= most]


def _single_sources(summary: Summary) -> list[str]:
    def best(sources: list[Summary]) -> Summary:
        return max(sources, key=lambda each: (each["accuracy_alone"], -each["spend_alone"]))

    def alone(source: Summary) -> str:
        return (
            f"{quoted(source['source'])}, gives about {rough_percent(source['accuracy_alone'])} "
            f"for {money(source['spend_alone'])}."
        )

    overall, within = best(summary["sources"]), _within(summary)
    lines = [f"The best single source, {alone(overall)}"]
    if within and overall not in within:
        lines.append(f"The best for the same money, {alone(best(within))}")
    return lines


def advice(summary: Summary) -> list[str]:
    accuracy = summary["accuracy"]
    if accuracy["basis"] == "labels":
        if all(each["accuracy_alone"] < accuracy["expected"] + _AHEAD for each in _within(summary)):
            return []
        return [
            "One source alone does better on the labels than all sources together suggest. That "
            "may be chance: more labels would settle it, and `srcsel review` lists items to check."
        ]
    return [
        "Without labels, a waterfall learns to match what most sources say, even where they are "
        "wrong together. `srcsel review` lists items to check; give the answers as `--labels`."
    ]


def price(source: Summary) -> str:
    return money(source["price"]) + " a hit" * (source["charged"] == "hit")


def condition(node: Summary, siblings: int) -> str:
    """Return in words when a branch is taken. Branches are read in order, like if and else."""
    if (when := node["when"]) is None:
        return "then" if siblings == 1 else "otherwise"
    if when.get("probability") == [None, 0]:
        return "if nobody has answered"
    parts = []
    if replies := when.get("replies"):
        parts.append("it " + " or ".join(_REPLIES[reply] for reply in replies))
    if values := when.get("values"):
        parts.append(f"the answer is {_either(values)}")
    if "probability" in when:
        parts.append(("" if values else "the answer is ") + _sureness(*when["probability"]))
    if when["exact"]:
        return "if " + (", and " if " or " in parts[0] else " and ").join(parts)
    return f"mostly if {parts[0]}" if parts else "for some answers"


def _either(values: list[str]) -> str:
    named = [quoted(value, 30) for value in values[:_MOST_VALUES]]
    if len(values) > _MOST_VALUES:
        named[-1] = f"one of {len(values) - _MOST_VALUES + 1} others"
    return " or ".join(filter(None, [", ".join(named[:-1]), named[-1]]))


def _sureness(least: float | None, most: float | None) -> str:
    """Return a range of probability in words, rounded outward so that it holds for every item."""
    low = None if least is None else percent(math.floor(least * 1000) / 1000)
    high = None if most is None else percent(math.ceil(most * 1000) / 1000)
    if low and high:
        return f"{low} to {high} sure"
    return f"at least {low} sure" if low else f"at most {high} sure"


def silence_line(summary: Summary) -> str:
    sources = summary["while_unanswered"]
    order = listed(sources, len(sources), len(sources))
    return f"For as long as nobody answers, or sources are down, it asks in turn: {order}."

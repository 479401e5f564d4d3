"""The decision in words: whom to buy, how many answers will be right, and what to do next."""

from __future__ import annotations

import math

from srcsel.core.errors import counted
from srcsel.core.summary import BLIND_SPOTS, Summary
from srcsel.report.wording import gold_line, name, number, percent, range_text, rough_percent

_SEARCHES = {
    "every set": "trying every set",
    "screened": "screening every set",
    "local": "a local search",
    "greedy": "the greedy",
}
_ALTERNATIVES = {
    "best_single": "the best single source",
    "included": "the included sources alone",
    "runner_up": "the runner-up",
}
_MOST_NAMES, _LONGEST_NAME = 6, 40
"""What fits in a sentence."""
_LEAST_LABEL_SHARE = 0.6
"""The `label_share` of 30 random labels. Below it, the unchecked probabilities widen the range."""
_USELESS_WIDTH = 0.8
"""Within so wide a range, the estimate itself would only mislead."""


def names(sources: list[str]) -> str:
    """Return "a, b and c", or the first few and how many more."""
    shown = [name(source, _LONGEST_NAME) for source in sources[:_MOST_NAMES]]
    if len(sources) > _MOST_NAMES:
        shown[-1] = f"{len(sources) - _MOST_NAMES + 1:,} more"
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _purchase_line(summary: Summary) -> str:
    if not (sources := [pick["source"] for pick in summary["selected"]]):
        return "Buy nothing."
    return f"Buy {names(sources)}, for {number(summary['cost'])}."


def accuracy_line(accuracy: Summary) -> str:
    """Return the accuracy to expect, with its range, its basis, and what the claims can't tell."""
    basis = "estimated without labels"
    if accuracy["basis"] == "labels":
        basis = f"checked against {counted(accuracy['labels'], 'label')}"
    line = (
        f"Expect {rough_percent(accuracy['expected'])} of the answers to be right "
        f"({range_text(accuracy)}, {basis})."
    )
    if not (reason := accuracy.get("blind_spot")):
        return line
    if accuracy["high"] - accuracy["low"] > _USELESS_WIDTH:
        line = f"How many answers will be right is unknown ({range_text(accuracy)})."
    return f"{line} {BLIND_SPOTS[reason]}"


def opening(summary: Summary) -> list[str]:
    """Return the first sentences: whom to buy, the accuracy to expect, and that against gold."""
    lines = [_purchase_line(summary)]
    if summary["selected"] and summary.get("accuracy"):
        lines.append(accuracy_line(summary["accuracy"]))
    return [*lines, *([gold_line(gold)] if (gold := summary.get("gold")) else [])]


def fields_line(summary: Summary) -> str | None:
    """Return the accuracy of the weakest few fields, if there are fields."""
    fields = sorted(summary["accuracy"]["by_field"].items(), key=lambda each: each[1]["expected"])
    if not fields or not summary["selected"]:
        return None
    shown = [
        f"{name(field, _LONGEST_NAME)} {rough_percent(own['expected'])}" for field, own in fields
    ]
    more = len(shown) - _MOST_NAMES
    return f"By field: {', '.join(shown[:_MOST_NAMES])}{f', and {more:,} better' * (more > 0)}."


def _proof(summary: Summary) -> str:
    """Return a phrase that says how close to the best the choice is proved to be, and for what."""
    accuracy = summary.get("accuracy", {})
    if accuracy.get("blind_spot"):
        return "another choice may be better: only labels can tell"
    if search := accuracy.get("search"):
        aim = "cheapest" if summary["goal"] == "min_cost" else "most accurate"
        if summary["optimal"]:
            return f"every set was tried, and this is the {aim} as estimated on these items"
        shortlist = " of a shortlist" * (search["searched"] < search["candidates"])
        return f"chosen by {_SEARCHES[search['method']]}{shortlist}"
    if summary["optimal"]:
        return "proved optimal for coverage"
    bound, gap = number(summary["bound"]), percent(summary["gap"])
    if summary["goal"] == "min_cost":
        return f"the best for this coverage is at most {gap} cheaper, at {bound} or more"
    return f"within {gap} of the best coverage, which gives at most {bound} true values"


def choice_line(summary: Summary) -> str:
    return (
        f"{len(summary['selected']):,} of {counted(summary['counts']['sources'], 'source')} "
        f"{'gives' if len(summary['selected']) == 1 else 'give'} {percent(summary['coverage'])} "
        f"coverage for a cost of {number(summary['cost'])}, against "
        f"{number(summary['cost_of_all'])} for all ({_proof(summary)})."
    )


def headline(summary: Summary) -> str:
    return " ".join([*opening(summary), choice_line(summary)])


def _points(share: float) -> str:
    return f"{round(100 * share, 1) + 0.0:+.1f}"


def _standing(found: Summary) -> str:
    if not found["settled"]:
        needed = found["labels_needed"]
        if not needed:
            return "not settled, and labels for every item might not settle it"
        return f"not settled: that takes about {needed:,} more labels"
    if found["low"] > 0 or found["high"] < 0:
        return f"settled: the choice is {'better' if found['low'] > 0 else 'worse'}"
    return "settled: no difference that matters"


def comparisons(summary: Summary) -> list[dict[str, str]]:
    """Return the words for each alternative. Ranges are rounded outward."""
    return [
        {
            "against": _ALTERNATIVES[key],
            "sources": names(found["sources"]),
            "cost": number(found["cost"]),
            "points": _points(found["difference"]),
            "range": f"{_points(math.floor(found['low'] * 1000) / 1000)} to "
            f"{_points(math.ceil(found['high'] * 1000) / 1000)}",
            "standing": _standing(found),
        }
        for key, found in summary["accuracy"]["comparisons"].items()
    ]


def advice(summary: Summary) -> list[str]:
    """Return what the buyer could do next. Backticks hold commands and flags."""
    lines: list[str] = []
    if not (accuracy := summary.get("accuracy")) or not summary["selected"]:
        return lines
    if better := accuracy["better"]:
        lines.append(
            f"Choosing for accuracy gives about {rough_percent(better['expected'])}, from "
            f"{counted(better['sources'], 'source')} for {number(better['cost'])}: run with "
            f"`--objective accuracy --budget {summary['cost']:.15g}`."
        )
    needed = [each["labels_needed"] for each in accuracy.get("comparisons", {}).values()]
    if accuracy["basis"] == "model":
        doubt = "Sources that are wrong together can fool an estimate without labels."
        if summary["truth"]["method"] == "given":
            doubt = "Without labels, the estimate is only as good as the given probabilities."
        elif accuracy.get("blind_spot"):
            doubt = "Check some answers before you buy."
        lines.append(
            f"{doubt} `srcsel review` draws items to check; give the answers as `--labels`."
        )
    elif accuracy["label_share"] < _LEAST_LABEL_SHARE:
        lines.append(
            f"Only {rough_percent(accuracy['label_share'])} of the estimate rests on the labels, "
            "which leaves the range wide. Labels from `srcsel review` narrow it."
        )
    elif count := min(filter(None, needed), default=0):
        lines.append(
            f"To settle more, check another batch: `srcsel review --count {count}`, with the "
            "labels that you have as `--labels`."
        )
    return lines or ["Answer new items with `srcsel fuse --plan`, from the folder of `--out`."]

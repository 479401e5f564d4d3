"""The summary's figures as sentences, for the terminal, the report and notebooks."""

from __future__ import annotations

import math

from srcsel.core.errors import counted, listed, quoted
from srcsel.core.redact import printable
from srcsel.core.summary import Summary

_DELIMITER_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe"}
_NOTABLE_OPTIMISM = 0.03
"""The least optimism that is mentioned. Less is small beside the range."""

TURN_OFF = "`--normalize text` turns this off."


def name(text: object, longest: int) -> str:
    """Return a user's text, safe to show."""
    text = str(text)
    return printable(text[:longest]) + "…" * (len(text) > longest)


def number(value: float) -> str:
    if float(value).is_integer():
        return f"{value:,.0f}"
    return f"{value:,.2f}" if abs(value) >= 0.01 else f"{value:.2g}"


def percent(share: float) -> str:
    """Return a percentage that is never 100% for less than all, nor 0% for more than nothing."""
    if share in (0, 1):
        return f"{share:.0%}"
    if share > 0.9994:
        return f"{math.floor(min(share, 0.99999) * 10_000) / 100:.2f}%"
    return f"{share:.1%}".replace(".0%", "%") if share >= 0.0005 else "under 0.1%"


def rough_percent(share: float) -> str:
    """Return an estimate as a percentage, which is a whole one except near 0% and 100%."""
    return f"{share:.0%}" if 0.005 < share < 0.99 else percent(share)


def whole_percent(share: float) -> str:
    """Return a heat map's percentage: no sign, and 0 and 100 only where they are exact."""
    if share in (0, 1):
        return f"{100 * share:.0f}"
    return "<1" if share < 0.005 else str(min(max(round(100 * share), 1), 99))


def range_text(accuracy: Summary) -> str:
    """Return the range in words, rounded outward so that it never looks narrower than it is."""
    low, high = (round(100 * accuracy[end], 6) for end in ("low", "high"))
    return f"{math.floor(low)}% to {math.ceil(high)}%"


def _accuracy_findings(accuracy: Summary) -> list[str]:
    lines = [
        f"All sources together give an accuracy of about {rough_percent(accuracy['all_sources'])}."
    ]
    if accuracy["optimism"] >= _NOTABLE_OPTIMISM:
        lines.append(
            f"On these very items, to which the choice is fitted, expect about "
            f"{rough_percent(accuracy['expected'] + accuracy['optimism'])}."
        )
    if unspent := accuracy["search"] and accuracy["search"]["unspent"]:
        lines.append(
            f"{number(unspent)} of the budget is left: no source that it buys was found to help."
        )
    if (search := accuracy["search"]) and search["searched"] < search["candidates"]:
        lines.append(
            f"The search kept to a shortlist of {search['searched']:,} of the "
            f"{search['candidates']:,} sources on offer."
        )
    if held := accuracy["held_out"]:
        labels = counted(held["labels"], "label") if held["labels"] else "no labels"
        lines.append(
            f"On the held-out items accuracy is about {rough_percent(held['expected'])} "
            f"({range_text(held)}, with {labels})."
        )
    return lines


def input_line(summary: Summary) -> str:
    counts, method = summary["counts"], summary["truth"]["method"]
    queried = counts.get("queried_items", counts["items"])
    return (
        f"{counted(counts['claims'], 'claim')} by {counted(counts['sources'], 'source')} on "
        f"{counted(counts['items'], 'item')}"
        f"{f' ({queried:,} queried)' if queried != counts['items'] else ''}; probabilities "
        f"{'as given' if method == 'given' else f'from truth discovery ({method})'}."
    )


def findings(summary: Summary) -> list[str]:
    """Return a sentence for each part of the summary that is there."""
    lines = _accuracy_findings(summary["accuracy"]) if summary.get("accuracy") else []
    if "selected" in summary:
        lines.append(
            f"Contribution (expected true values): {number(summary['contribution'])} of "
            f"{number(summary['total_contribution'])}."
        )
    if summary.get("saving", 0) > 0:
        greedy, saving = summary["greedy"], percent(summary["saving"])
        if summary["goal"] == "min_cost":
            lines.append(
                f"This selection is {saving} cheaper than the greedy's "
                f"{counted(greedy['sources'], 'source')} for {number(greedy['cost'])}."
            )
        elif summary["goal"] == "max_contribution":
            lines.append(
                f"This selection gives {saving} more than the greedy's "
                f"{number(greedy['contribution'])}."
            )
    if pruning := summary.get("pruning"):
        lines.append(
            f"Pruning dropped {percent(pruning['share_of_entries'])} of the values, with a mass of "
            f"{pruning['mean_mass_dropped']:.3f} an item "
            f"(at most {pruning['most_mass_dropped']:.3f})."
        )
    if held := summary.get("holdout"):
        low, high = map(percent, held["interval"])
        lines.append(
            f"On {counted(held['items'], 'held-out item')} coverage is {percent(held['coverage'])} "
            f"(95% interval {low} to {high}), "
            f"against {percent(held['in_sample_coverage'])} in sample."
        )
    if (gold := summary.get("gold")) and "selected" not in summary:
        lines.append(gold_line(gold))
    if sharing := summary["truth"]["copiers"]:
        lines.append(
            f"{counted(sharing, 'source')} {'shares' if sharing == 1 else 'share'} mistakes with "
            "another, as copies or by a common supplier."
        )
    if changes := summary.get("changes"):
        lines.append(_changes(changes, summary))
    return lines


def gold_line(gold: Summary) -> str:
    start = f"On {counted(gold['items'], 'gold item')}:"
    if "recall" not in gold:
        accuracy, confidence = percent(gold["accuracy"]), percent(gold["confidence"])
        return f"{start} accuracy {accuracy}, at a mean confidence of {confidence}."
    return (
        f"{start} the plan is {percent(gold['plan_accuracy'])} accurate, "
        f"all sources {percent(gold['all_sources_accuracy'])}; recall {percent(gold['recall'])}, "
        f"precision {percent(gold['precision'])}."
    )


def _changes(changes: Summary, summary: Summary) -> str:
    moves = [
        f"{verb} {listed(changes[verb], len(changes[verb]))}"
        for verb in ("added", "dropped")
        if changes[verb]
    ]
    accuracy = ""
    if (before := changes.get("previous_accuracy")) is not None:
        now = summary["accuracy"]["expected"]
        accuracy = f"; accuracy {rough_percent(before)} to {rough_percent(now)}"
    return (
        f"Since the previous run: {'; '.join(moves) or 'the same sources'}; cost "
        f"{number(changes['previous_cost'])} to {number(summary['cost'])}; coverage "
        f"{percent(changes['previous_coverage'])} to {percent(summary['coverage'])}{accuracy}."
    )


def merge_lines(summary: Summary) -> list[str]:
    """Return sentences on what normalising merged and dropped. `TURN_OFF` goes after any."""
    lines: list[str] = []
    if not (values := summary.get("values")):
        return lines
    if values["merged"]:
        pairs = "; ".join(" = ".join(map(quoted, pair)) for pair in values["merged_examples"])
        lines.append(f"Merged the spellings of {counted(values['merged'], 'value')}: {pairs}.")
    if keys := values["rewritten_keys"]:
        lines.append(f"Read item keys such as {listed(keys, len(keys))} in their plain form.")
    if dropped := values["placeholders"]:
        commonest = sorted(dropped, key=dropped.__getitem__, reverse=True)
        count = counted(sum(dropped.values()), "placeholder")
        lines.append(f"Dropped {count}: {listed(commonest, len(dropped))}.")
    return lines


def reading_lines(summary: Summary) -> list[str]:
    """Return the guesses about files, and about columns that are not plain text."""
    columns = (summary.get("values") or {}).get("columns", ())
    return [
        *map(guess_line, summary["guesses"]),
        *(_column_line(column) for column in columns if set(column["claims"]) - {"text"}),
    ]


def _column_line(column: Summary) -> str:
    kinds = sorted(column["claims"], key=column["claims"].__getitem__, reverse=True)
    habits = [f"decimal {column['decimal']}"] * bool(column["decimal"])
    habits += [f"date order {column['date_order']}"] * bool(column["date_order"])
    if differ := column["sources_that_differ"]:
        habits.append(f"{counted(differ, 'source')} read otherwise")
    how = f" ({', '.join(habits)})" if habits else ""
    return f"Compared column {quoted(column['column'])} as {', '.join(kinds)}{how}."


def guess_line(guess: Summary) -> str:
    form = dict(guess["form"])
    parts = [form[part] for part in ("format", "compression", "encoding") if part in form]
    if delimiter := form.get("delimiter"):
        parts.append(f"{_DELIMITER_NAMES.get(delimiter, repr(delimiter))}-separated")
    if form.get("escape") == "backslash":
        parts.append("quotes escaped by backslash")
    if "sheet" in form:
        parts.append(f"sheet {form['sheet']!r}")
    if "header_line" in form:
        parts.append(f"header in row {form['header_line']}" if form["header_line"] else "no header")
    if "values" in form:
        parts.append("items without values")
    if "decimal" in form:
        parts.append(f"decimal {form['decimal']}")
    others = f" and {guess['files'] - 1:,} more" if guess["files"] > 1 else ""
    return f"Read {guess['file']}{others} as {', '.join(parts)}."

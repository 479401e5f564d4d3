"""Which columns the claims must have, and what they turned out to be called."""

from __future__ import annotations

from srcsel.errors import InputError, OptionError, quoted
from srcsel.index.model import Scheme
from srcsel.io.columns import Column, Request
from srcsel.io.tables import Opened
from srcsel.options import TruthOptions


def claims_request(options: TruthOptions) -> Request:
    columns = [Column("source", (options.source_col,), 1, option="--source-col")]
    before = 0 if options.source_from_file else 1
    for role, names in (("item", options.item_col), ("value", options.value_col)):
        for at, name in enumerate(names):
            before += 1
            position = before if name == role else None
            numeric = role == "value" and options.normalize == "number"
            columns.append(Column(f"{role}{at}", (name,), position, True, f"--{role}-col", numeric))
    if options.truth in ("auto", "given") and len(options.value_col) == 1:
        required = options.truth == "given" or options.given("probability_col")
        # Without a header, a fourth column is a probability only if the user says so.
        position = (
            before + 1
            if options.truth == "given" and not options.given("probability_col")
            else None
        )
        columns.append(
            Column(
                "probability",
                (options.probability_col,),
                position,
                required,
                "--probability-col",
                True,
            )
        )
    form = options.form_of("claims")
    return Request("claims", [columns], form, options.no_header, options.source_from_file)


def scheme_of(options: TruthOptions, opened: Opened) -> Scheme:
    layout = opened.layouts[0]
    used = list(layout.positions.values())
    for role, at in layout.positions.items():
        if used.count(at) > 1:
            raise OptionError(f"Column {quoted(layout.name_of(role))} is named for two purposes.")

    def names(role: str, given: list[str]) -> list[str]:
        return [
            layout.name_of(f"{role}{at}") if name.isdecimal() else name
            for at, name in enumerate(given)
        ]

    value_columns = names("value", options.value_col)
    if len(set(value_columns)) < len(value_columns):
        raise InputError(f"{opened.label}: two value columns have the same name.")
    return Scheme(
        layout.name_of("source"),
        names("item", options.item_col),
        value_columns,
        options.normalize,
        options.null_value,
        options.similarity,
    )

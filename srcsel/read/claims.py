"""Which columns the claims must have, and what they turned out to be called."""

from __future__ import annotations

from srcsel.core.errors import InputError, OptionError, quoted
from srcsel.read.columns import Column, Request
from srcsel.read.reading import Reading
from srcsel.read.tables import Opened
from srcsel.values.scheme import Scheme


def claims_request(reading: Reading) -> Request:
    columns = [Column("source", (reading.source_column,), 1, option="source_col")]
    before = 0 if reading.source_from_file else 1
    for role, names in (("item", reading.item_columns), ("value", reading.value_columns)):
        for at, name in enumerate(names):
            before += 1
            position = before if name == role else None
            numeric = role == "value" and reading.normalize == "number"
            columns.append(Column(f"{role}{at}", (name,), position, True, f"{role}_col", numeric))
    if reading.probabilities != "ignored":
        required, name = reading.probabilities == "required", reading.probability_column
        # Without a header, a fourth column is a probability only if the user says so.
        position = before + 1 if required and name == "probability" else None
        columns.append(Column("probability", (name,), position, required, "probability_col", True))
    form = reading.overrides_for("claims")
    return Request("claims", [columns], form, reading.no_header, reading.source_from_file)


def scheme_of(reading: Reading, opened: Opened) -> Scheme:
    layout = opened.layouts[0]
    used = list(layout.positions.values())
    for role, at in layout.positions.items():
        if used.count(at) > 1:
            raise OptionError(f"Column {quoted(layout.name_of(role))} is named for two purposes.")

    def names(role: str, given: tuple[str, ...]) -> list[str]:
        return [
            layout.name_of(f"{role}{at}") if name.isdecimal() else name
            for at, name in enumerate(given)
        ]

    value_columns = names("value", reading.value_columns)
    if len(set(value_columns)) < len(value_columns):
        raise InputError(f"{opened.label}: two value columns have the same name.")
    return Scheme(
        layout.name_of("source"),
        names("item", reading.item_columns),
        value_columns,
        reading.normalize,
        list(reading.null_values),
        reading.similarity,
    )

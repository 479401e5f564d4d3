"""The claims as a long DataFrame, in which each distinct spelling has a hash.

Spark only groups and hashes. Judging cells (is it empty, is it a number, what does it normalise
to) happens on the driver, once for each distinct spelling, so every engine gives the same answer.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from srcsel.errors import InputError, OptionError, quoted
from srcsel.index.model import Scheme
from srcsel.io.columns import Column, Request
from srcsel.io.frames import literal
from srcsel.io.tables import Opened
from srcsel.options import TruthOptions

_WHITESPACE = "".join(char for char in map(chr, range(0x3001)) if char.isspace())
_NO_SOURCE = (
    # The comparisons spare nearly every row the slow trim.
    f"coalesce((source < '!' OR source >= {literal(chr(0x85))}) "
    f"AND btrim(source, {literal(_WHITESPACE)}) = '', true)"
)


def claims_request(options: TruthOptions) -> Request:
    columns = [Column("source", (options.source_col,), 1, option="--source-col")]
    before = 0 if options.source_from_file else 1
    for role, names in (("item", options.item_col), ("value", options.value_col)):
        for at, name in enumerate(names):
            before += 1
            position = before if name == role else None
            columns.append(Column(f"{role}{at}", (name,), position, option=f"--{role}-col"))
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
                "probability", (options.probability_col,), position, required, "--probability-col"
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


@dataclass(frozen=True)
class Claims:
    rows: Any
    keys: list[str]
    """The columns that make a spelling: all but the source and where the row came from."""
    roles: list[str]
    salt: int = 0

    @property
    def spelling(self) -> str:
        return f"xxhash64({', '.join([str(self.salt), *self.keys])}) AS spelling"


def long_claims(frame: Any, scheme: Scheme) -> Claims:
    """`frame` has a column for each role."""
    present = frame.columns
    items = [f"item{at}" for at in range(len(scheme.item_columns))]
    values = [f"value{at}" for at in range(len(scheme.value_columns))]
    probabilities = [name for name in ("probability", "probability_number") if name in present]
    if scheme.is_wide:
        frame = frame.selectExpr(
            "*", f"posexplode(array({', '.join(values)})) AS (attribute, cell)"
        )
    # Nulls become empty text, since a hash skips them: (null, a) and (a, null) would collide.
    texts = {f"key{at}": item for at, item in enumerate(items)}
    texts |= {"value": "cell" if scheme.is_wide else "value0", "fault": "problem"}
    texts |= {"probability_text": "probability"} if "probability" in present else {}
    keys = [f"coalesce({column}, '') AS {name}" for name, column in texts.items()]
    rows = frame.selectExpr("*", f"{_NO_SOURCE} AS no_source", *keys)
    others = ["attribute"] * scheme.is_wide + ["probability_number"] * (
        "probability_number" in present
    )
    return Claims(rows, ["no_source", *texts, *others], ["source", *items, *values, *probabilities])

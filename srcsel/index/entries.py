"""The first scan of the claims: find the entries, and judge every distinct spelling."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.errors import InputError, counted, quoted
from srcsel.index.claims import Claims
from srcsel.index.model import MOST_ENTRIES, Entries, Scheme
from srcsel.index.normalize import decimal_mark
from srcsel.io.keys import joined
from srcsel.io.notes import MOST_REJECTED, Notes
from srcsel.io.numbers import read_numbers
from srcsel.io.text import TEXT, Texts, blank, mask, numbered, texts, whole
from srcsel.rounds.block import Array
from srcsel.rounds.engine import Engine

_SAME_PROBABILITY = 1e-9


@dataclass(frozen=True)
class Scan:
    claims: Claims
    scheme: Scheme
    entries: Entries
    given: Array | None
    """Each entry's probability, if the claims have them."""
    spellings: Array
    entry_ids: Array
    """The spellings' hashes, ascending, and the entry of each; -1 if it is no claim."""
    rows: int


def scan_entries(
    engine: Engine, claims: Claims, scheme: Scheme, mark: str | None, label: str, notes: Notes
) -> Scan:
    claims, found = _distinct_spellings(claims, label)
    parts = [found[f"key{at}"] for at in range(len(scheme.item_columns))]
    is_claim = scheme.is_claim(found["value"])
    probabilities, unreadable = _probabilities(found, is_claim, mark, label)
    problems = _problems(found, parts, is_claim, probabilities, unreadable)
    bad = mask(problems.is_valid())
    hashes = found["spelling"].to_numpy()
    if bad.any():
        _report(
            engine,
            claims,
            scheme,
            pa.table({"spelling": hashes[bad], "reason": problems.filter(bad)}),
            notes,
        )
    kept = np.flatnonzero(is_claim & ~bad)
    if not len(kept):
        raise InputError(f"{label} holds no claims: no row has a source, an item and a value.")

    values, counts = found["value"].take(kept), found["count"].to_numpy()[kept]
    parts = [part.take(kept) for part in parts]
    attributes = (
        found["attribute"].to_numpy()[kept] if scheme.is_wide else np.zeros(len(kept), np.int32)
    )
    if scheme.is_wide:
        parts.append(texts(scheme.value_columns).take(attributes))
    if scheme.normalize == "number":
        scheme = replace(scheme, decimal=mark or decimal_mark(values, f"{label}, values"))
    item_names, items = numbered(joined(parts))
    keys, key_ids = numbered(scheme.keys(values))
    pairs, ids = np.unique(items << 32 | key_ids, return_inverse=True)
    usual = _usual_spellings(ids, values, counts)
    entries = Entries(
        item_names,
        pairs >> 32,
        attributes[usual],
        keys.take(pairs & 0xFFFFFFFF),
        values.take(usual),
    )
    given = None if probabilities is None else _one_each(entries, ids, probabilities[kept], label)
    entry_ids, order = np.full(len(hashes), -1, np.int32), np.argsort(hashes)
    entry_ids[kept] = ids
    return Scan(claims, scheme, entries, given, hashes[order], entry_ids[order], int(counts.sum()))


def _distinct_spellings(claims: Claims, label: str) -> tuple[Claims, dict[str, Any]]:
    while True:
        counts = claims.rows.groupBy(*claims.keys).count().limit(MOST_ENTRIES + 1)
        table = counts.selectExpr("*", claims.spelling).toArrow()
        if len(table) > MOST_ENTRIES:
            raise InputError(
                f"{label} has over {MOST_ENTRIES:,} distinct (item, value) pairs, the most that "
                "the driver can hold. Split the claims by item, or select on a sample of the items."
            )
        if len(np.unique(table["spelling"].to_numpy())) == len(table):
            break
        claims = replace(claims, salt=claims.salt + 1)
        if claims.salt > 3:
            raise RuntimeError("Spellings collide under every hash.")
    is_text = [
        name
        for name in table.column_names
        if name.startswith(("key", "value", "fault", "probability_text"))
    ]
    return claims, {
        name: whole(table[name].cast(TEXT) if name in is_text else table[name])
        for name in table.column_names
    }


def _probabilities(
    found: dict[str, Any], is_claim: Array, mark: str | None, label: str
) -> tuple[Array | None, Array]:
    probabilities, unreadable = None, np.zeros(len(is_claim), bool)
    if "probability_text" in found:
        read = read_numbers(found["probability_text"], label, mark, True, fractions=True)
        probabilities, unreadable = read.values, read.unreadable
    if "probability_number" in found:
        typed = found["probability_number"].to_numpy(zero_copy_only=False)
        probabilities = typed if probabilities is None else np.fmax(probabilities, typed)
    return probabilities, unreadable & is_claim


def _problems(
    found: dict[str, Any],
    parts: list[Texts],
    is_claim: Array,
    probabilities: Array | None,
    unreadable: Array,
) -> Texts:
    no_source, no_item = mask(found["no_source"]), np.all([blank(part) for part in parts], axis=0)
    empty_row = no_source & no_item & ~is_claim
    outside = (
        False if probabilities is None else is_claim & ((probabilities < 0) | (probabilities > 1))
    )
    tests = {
        "no source": no_source & ~empty_row,
        "no item": no_item & ~empty_row,
        "the probability is not a number": unreadable,
        "the probability is outside [0, 1]": outside,
    }
    codes = np.select(
        [np.broadcast_to(test, len(is_claim)) for test in tests.values()],
        list(range(len(tests))),
        len(tests),
    )
    return pc.if_else(
        pc.equal(found["fault"], ""), texts([*tests, None]).take(codes), found["fault"]
    )


def _report(
    engine: Engine, claims: Claims, scheme: Scheme, reasons: pa.Table, notes: Notes
) -> None:
    rows = claims.rows.selectExpr(*claims.roles, "file", "line", claims.spelling)
    rows = rows.join(engine.frame(reasons), "spelling", "inner")
    rows = rows.selectExpr(*claims.roles, "file", "line", "reason AS problem")
    if scheme.is_wide:
        rows = rows.distinct()  # one for the row, not one for each of its values
    notes.malformed("claims", rows.limit(MOST_REJECTED + 1).toArrow(), claims.roles)


def _usual_spellings(ids: Array, values: Texts, counts: Array) -> Array:
    """For each entry, a row with its commonest spelling; of equals, the first by code point."""
    pairs, rows, group = np.unique(
        ids << 32 | numbered(values)[1], return_index=True, return_inverse=True
    )
    order = np.lexsort((-np.bincount(group, counts), pairs >> 32))
    return rows[order[np.diff(pairs[order] >> 32, prepend=-1) > 0]]


def _one_each(entries: Entries, ids: Array, probabilities: Array, label: str) -> Array:
    least, most = np.full(len(entries), np.nan), np.full(len(entries), np.nan)
    np.fmin.at(least, ids, probabilities)
    np.fmax.at(most, ids, probabilities)

    def named(entry: int) -> str:
        item = entries.item_names[entries.items[entry]].as_py()
        return f"value {quoted(entries.spellings[entry].as_py())} of item {quoted(item)}"

    if len(missing := np.flatnonzero(np.isnan(least))):
        raise InputError(
            f"{label}: no probability is given for {counted(len(missing), 'value')}, such as "
            f"{named(missing[0])}. Fill them in, or let --truth accu-copy work all of them out."
        )
    if len(torn := np.flatnonzero(most - least > _SAME_PROBABILITY)):
        raise InputError(
            f"{label}: {named(torn[0])} has two different probabilities, {least[torn[0]]:.10g} and "
            f"{most[torn[0]]:.10g} ({counted(len(torn), 'value')} in all). A probability belongs "
            "to the value, whichever source claims it."
        )
    return least + 0.0

"""How values compare. Saved indexes depend on these rules, so they must not change."""

from __future__ import annotations

import unicodedata

import pyarrow.compute as pc

from srcsel.core.text import Texts, fold, fold_all, map_distinct, plain_decimal
from srcsel.values.numbers import Reading, pick, read_number, settle_mark


class _Separators(dict[int, str]):
    """For `str.translate`. Combining marks belong to their word, which `\\w` would deny."""

    def __missing__(self, code: int) -> str:
        self[code] = chr(code) if unicodedata.category(chr(code))[0] in "LMN" else " "
        return self[code]


_SEPARATORS = _Separators()


def words(text: str) -> str:
    """Its sorted words, less initials and "and". A value of nothing else compares as text."""
    folded = fold(text)
    kept = {
        word
        for word in folded.translate(_SEPARATORS).split()
        if word != "and" and not (len(word) == 1 and word.islower())
    }
    return " ".join(sorted(kept)) or folded


def _readings(values: Texts) -> dict[str, Reading]:
    return {text: read_number(text) for text in pc.unique(values).to_pylist()}


def decimal_mark(values: Texts, label: str) -> str:
    return settle_mark(_readings(values), label, point_likely=True)


def normalized(values: Texts, rule: str, mark: str = ".") -> Texts:
    if rule == "exact":
        return values
    if rule == "text":
        return fold_all(values)
    if rule == "words":
        return map_distinct(values, words)
    readings = _readings(values)
    several_currencies = len({each.currency for each in readings.values()} - {""}) > 1

    def number(text: str) -> str:
        found = pick(readings[text], mark)
        if found is None:
            return fold(text)
        return plain_decimal(found) + readings[text].currency * several_currencies

    return map_distinct(values, number)

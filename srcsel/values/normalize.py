"""The rules `exact`, `text`, `words` and `number`. Saved indexes depend on them as they are."""

from __future__ import annotations

import re
import unicodedata

import pyarrow.compute as pc

from srcsel.core.text import Texts, fold, fold_all, map_distinct, plain_decimal
from srcsel.values.numbers import currency_suffix, pick, read_number

_PUNCTUATED_NUMBER = re.compile(
    r"(?:(?<![^ (])-?\.|(?<![^ (])-)?\d+(?:(?:[.,]| ?[-/:–] ?)\d+)+|(?<![^ (])(?:-?\.|-)\d+"
)
_DIGITS = re.compile(r"\d+")


class _Separators(dict[int, str]):
    """A table for `str.translate` that keeps combining marks with their word."""

    def __missing__(self, code: int) -> str:
        self[code] = chr(code) if unicodedata.category(chr(code))[0] in "LMN" else " "
        return self[code]


_SEPARATORS = _Separators()


def words(text: str, revision: int = 2) -> str:
    """Return the sorted words, less initials and "and". A value of nothing else stays text.

    Since revision 2, a number with its sign and its point is one word, and so is a date.
    """
    folded = fold(text)
    spaced = folded.translate(_SEPARATORS)
    if revision > 1 and _DIGITS.search(folded):
        pieces, start = [], 0
        for found in _PUNCTUATED_NUMBER.finditer(folded):
            pieces += [spaced[start : found.start()], _as_one_word(found[0])]
            start = found.end()
        spaced = "".join(pieces) + spaced[start:]
    kept = {
        word for word in spaced.split() if word != "and" and not (len(word) == 1 and word.islower())
    }
    return " ".join(sorted(kept)) or folded


def _as_one_word(number: str) -> str:
    """Return a number or date as one word: 1.5 is not 1/5, but 03.04.2026 is 03/04/2026."""
    runs = _DIGITS.findall(number)
    if len(runs) > 2 and number[0].isdigit() and "," not in number:
        return "-".join(runs)
    return number.replace(" ", "").replace("–", "-")


def number(text: str, mark: str, currencies: tuple[str, ...]) -> str:
    reading = read_number(text)
    found = pick(reading, mark)
    if found is None:
        return fold(text)
    sign = reading.currency
    return plain_decimal(found) + (sign and currency_suffix(sign, currencies))


def currencies_in(values: Texts) -> tuple[str, ...]:
    signed = values.filter(pc.match_substring_regex(values, r"[^-0-9.]"))
    return tuple(
        sorted({read_number(text).currency for text in pc.unique(signed).to_pylist()} - {""})
    )


def normalized(
    values: Texts, rule: str, mark: str = ".", currencies: tuple[str, ...] | None = None
) -> Texts:
    """Return the values' keys under a rule. `currencies` defaults to the values' own."""
    if rule == "exact":
        return values
    if rule == "text":
        return fold_all(values)
    if rule == "words":
        return map_distinct(values, words)
    signs = currencies_in(values) if currencies is None else currencies
    odd = pc.invert(pc.match_substring_regex(values, "^[1-9][0-9]{0,99}$"))
    keys = map_distinct(pc.filter(values, odd), lambda text: number(text, mark, signs))
    return pc.replace_with_mask(values, odd, keys)

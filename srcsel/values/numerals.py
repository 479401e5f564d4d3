"""The keys of numbers under `auto`. Digits are only moved, so no number passes through a float."""

from __future__ import annotations

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.text import TEXT, Texts, map_distinct, plain_decimal
from srcsel.values.numbers import DIGITS_BY_MARK, NUMBER_PARTS, SAME_CURRENCY
from srcsel.values.shapes import Alike, Span, span_of

_PARTS = re.compile(NUMBER_PARTS.pattern, re.IGNORECASE)


@dataclass(frozen=True)
class Numeral:
    """How to read the numbers of one shape."""

    by_mark: dict[str, tuple[list[int], list[int]]]
    """Under each decimal mark that fits, the places of the digits before it and after it."""
    negative: bool
    percent: bool
    power: Span | None
    currency: str

    @property
    def two_ways(self) -> bool:
        return len(self.by_mark) == 2 and self.by_mark["."] != self.by_mark[","]

    def _pieces(self, mark: str) -> list[int | str]:
        whole, fraction = self.by_mark.get(mark) or next(iter(self.by_mark.values()))
        digits: list[int | str] = [*("00" if self.percent else ""), *whole]
        point = len(digits) - 2 * self.percent
        return [*digits[:point], ".", *digits[point:], *fraction]

    def key(self, text: str, mark: str) -> str:
        cell = text.encode()
        digits = "".join(at if isinstance(at, str) else chr(cell[at]) for at in self._pieces(mark))
        power = cell[slice(*self.power)].decode() if self.power else ""
        number = Decimal("-" * self.negative + digits + power)
        if not number:
            return "0"
        if abs(number.adjusted()) > 300:
            mantissa, _, exponent = f"{number:e}".partition("e")
            return f"{plain_decimal(Decimal(mantissa))}e{exponent}"
        return plain_decimal(number)

    def keys(self, alike: Alike, mark: str) -> Texts:
        if self.power:
            return map_distinct(alike.cells, lambda text: self.key(text, mark))
        keys = pc.ascii_rtrim(pc.ascii_trim(alike.spelled(self._pieces(mark)), "0"), ".")
        below_one = pc.or_(pc.starts_with(keys, "."), pc.equal(keys, ""))
        if pc.any(below_one).as_py():
            keys = pc.if_else(below_one, pc.binary_replace_slice(keys, 0, 0, "0"), keys)
        if self.negative:
            signed = pc.binary_replace_slice(keys, 0, 0, "-")
            keys = pc.if_else(pc.equal(keys, pa.scalar("0", TEXT)), keys, signed)
        return keys


@lru_cache(4096)
def numeral_of(shape: str) -> Numeral | None:
    """`shape` is of folded text. A number with a leading zero is a code, and has no numeral."""
    # Stand-ins of one character each, so that places stay the same.
    text = shape.replace("−", "-").replace("’", "'")
    text = "-" + text[1:-1] if text.startswith("(") and text.endswith(")") else text
    parts = _PARTS.fullmatch(text)
    if parts is None or (parts["sign"] and parts["late_sign"]) or parts["before"] == "php":
        return None  # PHP 7.10 is no sum of pesos
    if re.match("0[0-9]", parts["digits"]):
        return None
    start, end = parts.span("digits")
    places = {at: len(shape[:at].encode()) for at in range(start, end) if text[at] in "09"}
    by_mark = {}
    for mark, pattern in DIGITS_BY_MARK.items():
        if fit := pattern.fullmatch(text, start, end):
            whole = [place for at, place in places.items() if at < fit.end("whole")]
            by_mark[mark] = whole, list(places.values())[len(whole) :]
    currency = (parts["before"] or parts["after"] or "").upper().rstrip(".")
    if parts["before"] in ("$", "£", "us$") and len(by_mark) > 1 and "," in parts["digits"]:
        del by_mark[","]  # $1,200 is never a dollar twenty
    if not by_mark or (parts["before"] and parts["after"] and not _agree(parts)):
        return None
    negative = "-" in (parts["sign"], parts["late_sign"])
    power = span_of(parts, "power", shape)
    return Numeral(
        by_mark, negative, bool(parts["percent"]), power, SAME_CURRENCY.get(currency, currency)
    )


def _agree(parts: re.Match[str]) -> bool:
    """$5 USD is five dollars, but $5 CAD is not."""
    signs = (parts[side].upper() for side in ("before", "after"))
    return len({SAME_CURRENCY.get(sign, sign) for sign in signs}) == 1


def currency_suffix(currency: str, currencies: tuple[str, ...]) -> str:
    """A sign counts unless it is the only one that the claims have, or they have none."""
    return "" if currencies in ((), (currency,)) else currency

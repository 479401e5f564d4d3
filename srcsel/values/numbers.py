"""Numbers as people write them: 0,64 and 64%, 1,200.50 and 1.200,50, $1,200 and 1e-3.

`_parse` is the one parser. `read_number` makes a Decimal of what it finds in one cell.
`numeral_of` notes where the digits are, so that `auto` can make the keys of all cells of one shape
by moving bytes. No key passes through a float.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.errors import InputError, listed, quoted
from srcsel.core.text import (
    TEXT,
    TYPED,
    Texts,
    map_distinct,
    mask,
    plain_decimal,
    trim,
    unmarked,
    whole,
)
from srcsel.values.shapes import Alike, Span, span_of

CURRENCY_CODES = (
    "USD EUR GBP JPY CHF CAD AUD NZD CNY RMB HKD SGD INR KRW SEK NOK DKK PLN CZK HUF RON TRY RUB "
    "BRL MXN ZAR ILS AED SAR THB IDR MYR PHP TWD"
)
_CURRENCY = rf"(?:[A-Z]{{0,2}}[$¢£¤¥₠-⃀]|{'|'.join(CURRENCY_CODES.split())}|kr\.?|zł|Kč)"
SAME_CURRENCY = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹"}
_PARTS = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<late_sign>[-+]?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9.,])?)(?P<power>[eE][-+]?[0-9]{1,3})?"
    rf" ?(?:(?P<percent>%)|(?P<after>{_CURRENCY}))?"
)
_FOLDED_PARTS = re.compile(_PARTS.pattern, re.IGNORECASE)
_PLAIN = r"^-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?$"
_COULD_BE_GROUPED = r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$"


def _digits_pattern(mark: str, other: str) -> re.Pattern[str]:
    group = rf"[{other}' ]"
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"(?P<whole>{grouped}|\d*)(?:[{mark}](?P<fraction>\d*))?")


_DIGITS = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}


def _parse(
    text: str, grammar: re.Pattern[str]
) -> tuple[re.Match[str], dict[str, re.Match[str]]] | None:
    """Return a number's parts, and how its digits split under each decimal mark that fits."""
    # Stand-ins of one character each, so that places stay the same.
    text = text.replace("−", "-").replace("’", "'")
    text = "-" + text[1:-1] if text.startswith("(") and text.endswith(")") else text
    parts = grammar.fullmatch(text)
    if parts is None or (parts["sign"] and parts["late_sign"]):
        return None
    span = parts.span("digits")
    fits = {mark: fit for mark, form in _DIGITS.items() if (fit := form.fullmatch(text, *span))}
    if parts["before"] in ("$", "£", "US$", "us$") and len(fits) > 1 and "," in parts["digits"]:
        del fits[","]  # $1,200 is never a dollar twenty
    return parts, fits


@dataclass(frozen=True)
class ParsedNumber:
    """What one cell may mean as a number, and its currency."""

    by_mark: dict[str, Decimal]
    """The number under each decimal mark that fits the text."""
    currency: str = ""

    @property
    def two_ways(self) -> bool:
        return len(set(self.by_mark.values())) > 1


def read_number(text: str) -> ParsedNumber:
    """Return what the text means under each decimal mark; under none if it is no number."""
    if text.startswith(TYPED):
        typed = read_number(text.lstrip(TYPED))
        number = typed.by_mark.get(".")
        return ParsedNumber({} if number is None else dict.fromkeys(".,", number), typed.currency)
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    if len(text) - (text[:1] + text[-1:] == "()") >= 500 or not (parsed := _parse(text, _PARTS)):
        return ParsedNumber({})
    parts, fits = parsed
    sign = parts["sign"] or parts["late_sign"]
    power = int((parts["power"] or "e0")[1:]) - (2 if parts["percent"] else 0)
    by_mark = {}
    for mark, fit in fits.items():
        digits = re.sub(r"\D", "", fit["whole"]) + "." + (fit["fraction"] or "0")
        by_mark[mark] = Decimal(f"{sign}{digits}e{power}")
    currency = parts["before"] or parts["after"] or ""
    return ParsedNumber(by_mark, SAME_CURRENCY.get(currency, currency))


def settle_mark(
    readings: dict[str, ParsedNumber], where: str, point_likely: bool, point_seen: bool = False
) -> str:
    """Return the decimal mark for the cells that read two ways, from those that do not."""
    doubtful = sorted(text for text, reading in readings.items() if reading.two_ways)
    marks = {next(iter(each.by_mark)) for each in readings.values() if len(each.by_mark) == 1}
    marks |= {"."} if point_seen else set()
    if len(marks) == 1:
        return marks.pop()
    if not doubtful or (point_likely and not marks and not any("," in text for text in doubtful)):
        return "."
    first, second = (f"{number.normalize():f}" for number in readings[doubtful[0]].by_mark.values())
    raise InputError(
        f"{where}: {quoted(doubtful[0])} reads two ways, as {first} or as {second}. "
        "Say which with `decimal='point'` or `decimal='comma'`."
    )


def pick(reading: ParsedNumber, mark: str, only: bool = False) -> Decimal | None:
    """Return the number under `mark` or, unless `only`, under the one mark that fits."""
    if mark in reading.by_mark or only:
        return reading.by_mark.get(mark)
    return next(iter(reading.by_mark.values()), None)


@dataclass(frozen=True)
class Numbers:
    """A column read as floats, with the decimal mark and the currencies found."""

    values: Array
    """NaN where the cell is empty or unreadable."""
    unreadable: Array
    mark: str
    currencies: frozenset[str]


def read_numbers(
    column: Texts, where: str, mark: str | None, point_likely: bool, fractions: bool = False
) -> Numbers:
    """Return a column as floats. With `fractions`, 1,000 and 1.000 can only mean one."""
    encoded = whole(column).fill_null("").dictionary_encode()
    cells = trim(encoded.dictionary)
    plain = mask(pc.match_substring_regex(unmarked(cells), _PLAIN))
    dotted = mask(pc.match_substring(cells, ".")) & ~mask(pc.starts_with(cells, TYPED))
    plain &= ~(dotted if mark == "," else mask(pc.match_substring_regex(cells, _COULD_BE_GROUPED)))
    values = np.full(len(cells), np.nan)
    values[plain] = unmarked(pc.filter(cells, plain)).cast(pa.float64()).to_numpy()
    filled = mask(pc.not_equal(cells, ""))
    others = pc.filter(cells, filled & ~plain).to_pylist()
    readings = {text: read_number(text) for text in others}
    if fractions:
        readings = {text: _smaller(reading) for text, reading in readings.items()}
    settled = mark or settle_mark(readings, where, point_likely, bool((plain & dotted).any()))
    picked = (pick(readings[text], settled, only=bool(mark)) for text in others)
    values[filled & ~plain] = [np.nan if number is None else float(number) for number in picked]
    values[np.isinf(values)] = np.nan
    currencies = frozenset(each.currency for each in readings.values() if each.by_mark) - {""}
    places = encoded.indices.to_numpy()
    return Numbers(values[places], (filled & np.isnan(values))[places], settled, currencies)


def _smaller(reading: ParsedNumber) -> ParsedNumber:
    if not reading.two_ways:
        return reading
    return ParsedNumber(dict([min(reading.by_mark.items(), key=lambda pair: abs(pair[1]))]))


def check_one_currency(currencies: set[str], where: str) -> None:
    if len(currencies) > 1:
        raise InputError(
            f"{where} mixes currencies ({listed(sorted(currencies), len(currencies))}). "
            "Convert them to one."
        )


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
    """Return how to read the numbers of this shape of folded text, or None if they are none.

    Unlike `read_number`, it is not told that they are numbers, so it refuses what may be a code.
    """
    if not (parsed := _parse(shape, _FOLDED_PARTS)):
        return None
    parts, fits = parsed
    if not fits or parts["before"] == "php" or re.match("0[0-9]", parts["digits"]):
        return None  # PHP 7.10 is no sum of pesos, and 007 is not 7
    if parts["before"] and parts["after"] and not _agree(parts):
        return None
    digits = [at for at in range(*parts.span("digits")) if shape[at] in "09"]
    places = [len(shape[:at].encode()) for at in digits]
    sizes = {mark: sum(at < fit.end("whole") for at in digits) for mark, fit in fits.items()}
    by_mark = {mark: (places[:size], places[size:]) for mark, size in sizes.items()}
    currency = (parts["before"] or parts["after"] or "").upper().rstrip(".")
    negative = "-" in (parts["sign"], parts["late_sign"])
    power = span_of(parts, "power", shape)
    return Numeral(
        by_mark, negative, bool(parts["percent"]), power, SAME_CURRENCY.get(currency, currency)
    )


def _agree(parts: re.Match[str]) -> bool:
    """Return whether both signs name one currency: $5 USD does, but $5 CAD does not."""
    signs = (parts[side].upper() for side in ("before", "after"))
    return len({SAME_CURRENCY.get(sign, sign) for sign in signs}) == 1


def currency_suffix(currency: str, currencies: tuple[str, ...]) -> str:
    """Return the currency for a key, or nothing if the claims have no other."""
    return "" if currencies in ((), (currency,)) else currency

"""Numbers as people write them: 0,64 and 64%, 1,200.50 and 1.200,50, $1,200 and 1e-3."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.errors import InputError, listed, quoted
from srcsel.core.text import TYPED, Texts, mask, trim, unmarked, whole

CURRENCY_CODES = (
    "USD EUR GBP JPY CHF CAD AUD NZD CNY RMB HKD SGD INR KRW SEK NOK DKK PLN CZK HUF RON TRY RUB "
    "BRL MXN ZAR ILS AED SAR THB IDR MYR PHP TWD"
)
_CURRENCY = rf"(?:[A-Z]{{0,2}}[$¢£¤¥₠-⃀]|{'|'.join(CURRENCY_CODES.split())}|kr\.?|zł|Kč)"
SAME_CURRENCY = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹"}
NUMBER_PARTS = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<late_sign>[-+]?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9.,])?)(?P<power>[eE][-+]?[0-9]{1,3})?"
    rf" ?(?:(?P<percent>%)|(?P<after>{_CURRENCY}))?"
)
_PLAIN = r"^-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?$"
_COULD_BE_GROUPED = r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$"


def _digits_pattern(mark: str, other: str) -> re.Pattern[str]:
    group = rf"[{other}' ]"
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"(?P<whole>{grouped}|\d*)(?:[{mark}](?P<fraction>\d*))?")


DIGITS_BY_MARK = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}


@dataclass(frozen=True)
class ParsedNumber:
    by_mark: dict[str, Decimal]
    """The number under each decimal mark that fits the text."""
    currency: str = ""

    @property
    def two_ways(self) -> bool:
        return len(set(self.by_mark.values())) > 1


def read_number(text: str) -> ParsedNumber:
    if text.startswith(TYPED):
        typed = read_number(text.lstrip(TYPED))
        number = typed.by_mark.get(".")
        return ParsedNumber({} if number is None else dict.fromkeys(".,", number), typed.currency)
    text = " ".join(unicodedata.normalize("NFKC", text).split()).replace("−", "-").replace("’", "'")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    shape = NUMBER_PARTS.fullmatch(text) if len(text) < 500 else None
    if shape is None or (shape["sign"] and shape["late_sign"]):
        return ParsedNumber({})
    by_mark = {}
    for mark, pattern in DIGITS_BY_MARK.items():
        if parts := pattern.fullmatch(shape["digits"]):
            digits = re.sub(r"\D", "", parts["whole"]) + "." + (parts["fraction"] or "0")
            power = int((shape["power"] or "e0")[1:]) - (2 if shape["percent"] else 0)
            by_mark[mark] = Decimal(f"{shape['sign'] or shape['late_sign']}{digits}e{power}")
    if shape["before"] in ("$", "£", "US$") and len(by_mark) > 1 and "," in shape["digits"]:
        del by_mark[","]  # $1,200 is never a dollar twenty
    currency = shape["before"] or shape["after"] or ""
    return ParsedNumber(by_mark, SAME_CURRENCY.get(currency, currency))


def settle_mark(
    readings: dict[str, ParsedNumber], where: str, point_likely: bool, point_seen: bool = False
) -> str:
    """The decimal mark for the cells that read two ways, from the cells that do not."""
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
    """The number under `mark` or, unless `only`, under the one mark that fits."""
    if mark in reading.by_mark or only:
        return reading.by_mark.get(mark)
    return next(iter(reading.by_mark.values()), None)


@dataclass(frozen=True)
class Numbers:
    values: Array
    """NaN where the cell is empty or unreadable."""
    unreadable: Array
    mark: str
    currencies: frozenset[str]


def read_numbers(
    column: Texts, where: str, mark: str | None, point_likely: bool, fractions: bool = False
) -> Numbers:
    """With `fractions` no number reaches a thousand, so 1,000 and 1.000 can only be one."""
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

import pytest

from srcsel.core.errors import SrcselError
from srcsel.values.phones import checked_region
from srcsel.values.scheme import Scheme
from tests.values.deciding import decided, keys_of, read, rows_of, undecided


@pytest.mark.parametrize(
    ("rule", "values", "keys"),
    [
        ("exact", ["a", "A"], ["a", "A"]),
        ("text", [" New\u00a0 YORK", "Cafe\u0301", "Straße"], ["new york", "café", "strasse"]),
        ("words", ["Knuth, Donald E.", "Donald Knuth and D. Knuth"], ["donald knuth"] * 2),
        ("words", ["A", "B+", "Part 2", "李 明", "हिन्दी"], ["a", "b+", "2 part", "明 李", "हिन्दी"]),
        ("words", ["due 03/04/2026", "03.04.2026, due"], ["03-04-2026 due"] * 2),
        ("words", ["Apt 4, 12 Elm", "12 Elm Apt. 4", "Elm Apt-4 12"], ["12 4 apt elm"] * 3),
        (
            "number",
            ["1,200.50", "1200.5", "$1,200", "1.2e3", "007", "50%", "N/A"],
            ["1200.5", "1200.5", "1200", "1200", "7", "0.5", "n/a"],
        ),
        ("number", ["1.200,50", "1.200"], ["1200.5", "1200"]),
        ("number", ["$5", "5 €", "5"], ["5$", "5€", "5"]),
    ],
)
def test_keys(rule, values, keys):
    assert read({"a": values}, undecided(rule)) == ([keys], [])


@pytest.mark.parametrize(
    "pair",
    [
        ("due 03/04/2026", "due 04/03/2026"),
        ("Gate 4", "Gate 7"),
        ("1.5 kg", "5.1 kg"),
        ("1.5 kg", "1/5 kg"),
        ("at 10:11", "at 11:10"),
        ("won 3 - 1", "won 1 - 3"),
        ("-5 degrees", "5 degrees"),
        (".5 mm", "5 mm"),
        ("v1.1.2", "v1.2.2"),
    ],
)
def test_words_keeps_numbers_and_dates_whole(pair):
    [[first, second]], _ = read({"a": pair}, undecided("words"))
    assert first != second


def test_format_1_keeps_its_words():
    stored = {**undecided("text").to_json(), "normalize": "words"}
    scheme = Scheme.from_json(stored)
    assert keys_of(scheme, "a", ["due 04/03/2026"]) == ["03 04 2026 due"]
    assert (scheme.format_version, scheme.to_json()) == (1, stored)
    assert undecided("words").format_version == 2


def test_values_that_read_two_ways_are_refused():
    with pytest.raises(SrcselError, match=r"'1,200' reads two ways.*`decimal="):
        read({"a": ["1,200", "3"]}, undecided("number"))


@pytest.mark.parametrize("rule", ["number", "auto"])
def test_the_claims_decide_whether_a_currency_counts(rule):
    def scheme(*cells):
        return decided(rows_of({"a": cells}), undecided(rule)).scheme

    assert keys_of(scheme("$5", "€6"), "gold", ["5.00 USD"]) == ["5$"]
    assert keys_of(scheme("$5", "6"), "gold", ["$5", "€6"]) == ["5", "6€"]


def test_phones():
    said = {
        "a": ["+1 202 555 0143", "+44 20 7946 0958", "+12025550143 ext. 7", "ask", "555-0143"],
        "b": ["(202) 555-0143", "011 44 20 7946 0958", "202.555.0143 x7", "ASK", "555-0143"],
    }
    keys = ["+12025550143", "+442079460958", "+12025550143 x7", "ask", "555-0143"]
    assert read(said, undecided("phone", region="US")) == ([keys, keys], [])
    (a, b), [warning] = read(said, undecided("phone"))
    assert (a, b[0]) == (keys, "(202) 555-0143")
    assert "`region='US'`" in warning


def test_regions():
    assert checked_region("gb") == "GB"
    with pytest.raises(SrcselError, match="`region` is 'UK'"):
        checked_region("UK")

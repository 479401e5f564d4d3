import datetime
import json
import random
from decimal import Decimal

import pytest

from srcsel.core.text import TYPED, texts
from srcsel.values import survey
from srcsel.values.decide import decide
from srcsel.values.scheme import Scheme
from srcsel.values.survey import Survey
from tests.values.deciding import decided, keys_of, read, rows_of, survey_of, undecided

SAME = {
    "numbers": (["1", "-1", "1200.5", "3", "0"], ["1.0", "−1.0", "1,200.50", "+3.00", "-0.0"]),
    "marks by source": (["1.5", "1,200", "1.234"], ["1,5", "1.200", "1,234"]),
    "groups": (["1234567.5", "0.5"], ["1 234 567,50", ",5"], ["12,34,567.5", ".50"]),
    "swiss and french": (["1200.5"], ["1’200.50"], ["1\u202f200,5"]),
    "one currency": (["5", "-1200"], ["$5.00", "($1,200)"], ["5 USD", "usd -1200"]),
    "percent": (["0.5", "0.001", "12"], ["50%", "0.1 %", "1200%"]),
    "powers": (["1200", "0.00001", "5000"], ["1.2e3", "1e-05", "5E3"]),
    "typed among commas": (["1,234", "2,5"], [TYPED + "1.234", TYPED + "2.5"]),
    "prices with two places": (["1.10", "2.20"], ["1.1", "2.2"]),
    "prices typed by hand": (["1.10", "2.5"], ["1.1", "2.50"]),
    "postcodes through a float": (["02134", "10001"], ['="02134"', "10001.0"]),
    "dates": (
        ["2026-03-14", "2026-04-02"],
        ["14.03.2026", "02.04.2026"],
        ["3/14/2026", "4/2/2026"],
        ["14/03/26", "02/04/26"],
        ["14 Mar 2026", "2026-04-02 00:00:00"],
        ["Saturday, March 14th, 2026", "02-APR-26"],
        ["2026/3/14", "2026年4月2日"],
        ["20260314", "02APR2026"],
        ["14.03.26", "Apr. 2, 2026"],
    ),
    "times": (
        ["19:05", "07:30", "00:00", "12:00"],
        ["7:05 PM", "7:30 a.m.", "12 AM", "12pm"],
        ["19:05:00", "7:30", "0:00:00.000", "13:00:00+01:00"],
    ),
    "instants": (
        ["2026-03-14T23:05:00Z", "2026-01-01 00:00:00.250"],
        ["2026-03-15T00:05+01:00", "2025-12-31T19:00:00.25-0500"],
        ["Sat, 14 Mar 2026 23:05:00 GMT", "20260101T000000,25Z"],
        ["3/14/2026 7:05 PM EDT", "Thu Jan  1 00:00:00.25 UTC 2026"],
    ),
    "instants from logs": (
        ["2026-03-14T19:05Z"],
        ["14/Mar/2026:19:05:00 +0000"],
        ["2026-03-14 20:05:00 +0100 CET"],
        ["2026-03-14T20:05+01:00[Europe/Paris]"],
        ["Sat Mar 14 2026 20:05:00 GMT+0100 (Central European Standard Time)"],
    ),
    "the end of a day": (["7:30", "24:00"], ["07:30", "24:00"]),
    "yes and no": (["TRUE", "FALSE"], ["yes", "no"], ["Y", "N"], ["1", "0"], ["t", "0.0"]),
    "yes, no and else": (["yes", "no", "maybe"], ["True", "N", "Maybe"]),
    "several kinds": (
        ["1", "2026-03-14", "Oslo", "19:05"],
        ["1.0", "14 Mar 2026", "oslo", "7:05pm"],
    ),
}
APART = {
    "leading zeros": (["007", "00", "-07"], ["7", "0", "-7"]),
    "versions": (["1.1", "1.0", "2.4.1"], ["1.10", "1", "2.4.10"]),
    "versions of two parts": (["3.9", "3.10", "3.0"], ["3.8", "3.1", "3"]),
    "diagnosis codes": (["250.0", "V10.1"], ["250.00", "V10.10"]),
    "long ids": (["9007199254740993", "1" * 40], ["9007199254740992", "1" * 39 + "2"]),
    "long fractions": (["0.1", "1e+400"], ["0.10000000000000000001", "1e+401"]),
    "part numbers": (["12E3", "A12", "1E2"], ["12000", "B12", "10E1"]),
    "lists": (["1,2", "1,2,3"], ["1,20", "1,2,4"]),
    "currencies": (["$5", "5", "$5 CAD"], ["€5", "5 €", "$5"]),
    "percent": (["5%"], ["5"]),
    "durations": (["1:30", "45:10"], ["1:30:00", "45:10:00"]),
    "opening hours": (["09:00-12:00", "7pm-2", "9 am-5"], ["21:00", "21:00", "14:00"]),
    "halves of the day": (["7:05", "12:30 AM"], ["7:05 PM", "12:30"]),
    "zones": (["2026-03-14T10:00+01:00", "10:00 CST"], ["2026-03-14T10:00Z", "16:00"]),
    "no such date": (["2026-02-30", "29.02.2026"], ["2026-03-02", "01.03.2026"]),
    "numbers like dates": (["20260314", "12345678", "2026-01-01"], ["2026-03-14", "1", "2"]),
    "letters": (["T", "F", "M", "Y"], ["Y", "N", "K", "1"]),
    "bands": (["Yes", "Rush", "Queen"], ["True", "Blur", "Oasis"]),
    "counts": (["1", "0", "2"], ["yes", "no", "3"]),
}


@pytest.mark.parametrize("case", SAME)
def test_spellings_of_one_value_share_a_key(case):
    keys, warnings = read(dict(zip("abcdefghi", SAME[case], strict=False)))
    assert keys == [keys[0]] * len(keys)
    assert len(set(keys[0])) == len(keys[0])
    assert not warnings


@pytest.mark.parametrize("case", APART)
def test_different_values_stay_apart(case):
    (first, second), _ = read(dict(zip("ab", APART[case], strict=True)))
    assert [key for key, other in zip(first, second, strict=True) if key == other] == []


def test_one_slip_does_not_turn_prices_into_versions():
    prices = [f"{k}.5" for k in range(200)]
    (first, second), _ = read({"a": [*prices, "1.2.3"], "b": [price + "0" for price in prices]})
    assert first[:-1] == second


def test_a_date_order_that_nothing_settles():
    said = {"a": ["2026-03-04"], "b": ["03/04/2026"], "c": ["3/4/2026"]}
    (a, b, c), [warning] = read(said)
    assert a != b == c
    assert "2 claims by 'b', 'c'" in warning
    assert "`date_order='dmy'`" in warning
    assert read(said, undecided(date_order="mdy")) == ([["2026-03-04"]] * 3, [])
    assert read(said, undecided(date_order="dmy"))[0][1] == ["2026-04-03"]


def test_a_source_goes_by_its_own_dates_then_the_option_then_the_others():
    said = {"a": ["03/04/2026", "25/12/2026"], "b": ["03/04/2026"]}
    (a, b), [warning] = read(said)
    assert a[0] == b[0] == "2026-04-03"
    assert "by 'b'" in warning
    (a, b), warnings = read(said, undecided(date_order="mdy"))
    assert (a[0], b[0], warnings) == ("2026-04-03", "2026-03-04", [])


def test_dotted_dates_say_nothing_of_those_with_slashes():
    (_, b), [warning] = read({"a": ["14.03.2026"], "b": ["03/04/2026"]})
    assert b != ["2026-04-03"]
    assert "Nothing shows" in warning


def test_each_column_has_its_own_order_and_lends_it_to_one_without():
    rows = [
        ("a", "i", "25/12/2026", "12/25/2026"),
        ("b", "i", "12/25/2026", "03/04/2026"),
    ]
    decision = decided(rows, undecided(columns=("from", "to")))
    found = [keys_of(decision.scheme, s, ["03/04/2026"], at)[0] for s in "ab" for at in (0, 1)]
    assert found == ["2026-04-03", "2026-03-04", "2026-03-04", "2026-03-04"]
    assert not decision.warnings


def test_a_decimal_mark_that_nothing_settles():
    said = {"a": ["1200"], "b": ["1,200"]}
    keys, [warning] = read(said)
    assert keys == [["1200"], ["1200"]]
    assert "`decimal='comma'`" in warning
    assert read(said, mark=",") == ([["1200"], ["1.2"]], [])
    assert read({"a": ["1.200"]}) == ([["1.2"]], [])


def test_placeholders_are_counted_and_only_auto_drops_them():
    cells = ["N/A", " n/a ", "NULL", "\\N", "nan", "#N/A", "NA", "None", "-", "", None]
    assert undecided().is_claim(texts(cells)).tolist() == [False] * 6 + [True] * 3 + [False] * 2
    assert [undecided().key(cell) is None for cell in cells] == [True] * 6 + [False] * 3 + [
        True
    ] * 2
    assert undecided("text").is_claim(texts(cells)).sum() == 9
    assert survey_of(undecided(), rows_of({"a": cells})).placeholders.total() == 6


def test_typed_cells_have_the_keys_of_their_text():
    scheme = decided(rows_of({"a": ["1,5", "1,234"]})).scheme
    assert scheme.key(1.234, "a") == scheme.key(Decimal("1.2340")) == scheme.key("1,234") == "1.234"
    zone = datetime.timezone(datetime.timedelta(hours=2))
    assert scheme.key(datetime.datetime(2026, 3, 14, 2, tzinfo=zone)) == "2026-03-14"
    assert scheme.key(float("nan")) is None


def test_random_numbers_against_decimal():
    draw = random.Random(1)
    numbers = [
        Decimal(draw.randint(-(10**digits), 10**digits)).scaleb(-draw.randint(0, 6))
        for digits in range(1, 25)
        for _ in range(12)
    ]
    said = {
        "plain": [f"{n:f}" for n in numbers],
        "grouped": [f"{n:,.8f}" for n in numbers],
        "german": [f"{n:,f} €".translate({44: 46, 46: 44}) for n in numbers],
        "percent": [f"{n:%}" for n in numbers],
        "power": [f"{n:e}" for n in numbers],
    }
    keys, _ = read(said)
    assert keys == [keys[0]] * len(said)
    assert [Decimal(key) for key in keys[0]] == numbers


def test_random_instants_against_datetime():
    draw = random.Random(2)
    start = datetime.datetime(1000, 1, 2, tzinfo=datetime.UTC)
    instants = [start + datetime.timedelta(seconds=draw.randrange(28 * 10**10)) for _ in range(150)]
    zones = [datetime.timezone(datetime.timedelta(minutes=15 * k)) for k in range(-48, 57)]
    forms = ["%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%a, %d %b %Y %H:%M:%S GMT", "%c"]
    said = {form: [each.strftime(form) for each in instants] for form in forms}
    said["zoned"] = [each.astimezone(draw.choice(zones)).isoformat() for each in instants]
    keys, _ = read(said)
    assert keys == [[each.strftime("%Y-%m-%d %H:%M:%S") for each in instants]] * len(said)


@pytest.mark.parametrize("most_sources", [3, 100])
def test_the_decision_ignores_order_and_chunks(monkeypatch, most_sources):
    monkeypatch.setattr(survey, "MOST_SOURCES", most_sources)
    cells = ["1,5", "1.5", "1,200", "25/12/2026", "12/25/2026", "03/04/2026", "$4", "N/A", "no"]
    draw, scheme = random.Random(3), undecided()
    for _ in range(8):
        rows = [
            (draw.choice("abcde"), draw.choice(["07", "7"]), draw.choice(cells)) for _ in cells * 2
        ]
        whole = decided(rows)
        draw.shuffle(rows)
        parts = [survey_of(scheme, rows[at::4]) for at in range(4)]
        merged = Survey.merged([Survey.merged(parts[:3]), parts[3]])
        assert decide(scheme, merged, None, "claims") == whole


def test_a_stored_scheme_is_not_decided_again():
    scheme = decided(rows_of({"a": ["25/12/2026", "$5"], "b": ["12/25/2026"]})).scheme
    stored = Scheme.from_json(json.loads(json.dumps(scheme.to_json())))
    assert stored == scheme
    assert decided(rows_of({"a": ["12/25/2026", "1.2.3"]}), stored).scheme == scheme
    with pytest.raises(ValueError, match="do not fit"):
        Scheme.from_json({**scheme.to_json(), "value_columns": ["a", "b"]})

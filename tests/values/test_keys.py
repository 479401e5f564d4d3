import pytest

from srcsel.core.names import joined
from srcsel.core.text import texts
from srcsel.values.scheme import Scheme
from tests.values.deciding import decided, item_names, undecided


@pytest.mark.parametrize(
    ("plain", "other"),
    [
        (["101", "-5", "0", "1" * 30], ["101.0", "-5.00", "0.0", "1" * 30 + ".0"]),
        (["12345678", "10000000", "100000"], ["1.2345678E7", "1.0E7", "1e+05"]),
        (["123456789012", "9.1e16", "1.55e1"], ["1.23456789012e+11", "9.1e16", "1.55e1"]),
        (["101.5", "102"], ["101.5", "102.0"]),
        (["00417", "Ab 1", "00533"], ['="00417"', '="Ab 1"', "'00533"]),
        (["2026-03-14", "2026-04-02"], ["14.03.2026", "02.04.2026"]),
        (["2026-03-14", "2026-04-02"], ["3/14/2026", "4/2/2026"]),
        (["2026-03-14", "2026-04-02"], ["March 14, 2026", "2026-04-02T00:00:00Z"]),
        (["2026-03-14", "2026-04-02"], ["20260314", "2026-4-2"]),
    ],
)
def test_keys_match_their_plain_forms(plain, other):
    assert item_names({"a": plain, "b": other}) == ([plain, plain], [])
    assert item_names({"a": plain, "b": other}, undecided("text"))[0] == [plain, other]


@pytest.mark.parametrize(
    "keys",
    [
        ["1", "1.0", "1.1", "1.10"],
        ["2", "2.0", "2.4.1"],
        ["1.0", "2.0"],
        ["14.03.2026", "02.04.2026"],
        ["3/14/2026", "12/4/2026"],
        ["14 May 2026", "2 Jun 2026"],
        ["20260314", "20260315"],
        ["1e3", "1,000", "1000", "Mars", "'tis", "7", "007"],
    ],
)
def test_keys_with_nothing_to_match_keep_their_spelling(keys):
    assert item_names({"a": keys, "b": keys}) == ([keys, keys], [])


def test_two_orders_in_keys():
    names, _ = item_names({"a": ["14/03/2026", "02/04/2026"], "b": ["03/14/2026", "04/02/2026"]})
    assert names == [["2026-03-14", "2026-04-02"]] * 2


def test_a_key_that_reads_two_ways_stays_and_is_reported():
    names, [warning] = item_names({"a": ["2026-03-04"], "b": ["03/04/2026"]})
    assert names == [["2026-03-04"], ["03/04/2026"]]
    assert "`date_order=" in warning


def test_each_cell_of_a_long_key_goes_by_its_column():
    scheme = Scheme("source", ["name", "id", "day"], ["1.0", "b"], "auto", [], "none")
    cells = [["a|b\\", "a|b\\"], ["7", "7.0"], ["2026-03-14", "14 Mar 2026"]]
    rows = list(zip("ab", *cells, "xx", "yy", strict=True))
    names = joined([*map(texts, cells), texts(["1.0"] * 2)])
    found = decided(rows, scheme).scheme.item_keys(names)
    assert found.to_pylist() == [names[0].as_py()] * 2


@pytest.mark.parametrize("rule", ["auto", "text"])
@pytest.mark.parametrize("short", ["417", "417.0"])
def test_lost_zeros_are_reported(rule, short):
    said = {"a": ["00417", "12345"], "b": [short, "12345"], "c": ["12345"]}
    names, [warning] = item_names(said, undecided(rule))
    assert names[0][0] != names[1][0]
    assert "keys from 'b' seem to have lost their leading zeros" in warning


def test_keys_that_a_spreadsheet_rounded_are_reported():
    _, [warning] = item_names({"a": ["123456789012"], "b": ["1.23457E+11"]})
    assert "'1.23457E+11' seem to have been rounded" in warning

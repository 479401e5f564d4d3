"""Labels, gold and queries against the decisions made for the claims."""

import numpy as np
import pytest

from srcsel.core.errors import SrcselError
from srcsel.core.names import Names
from srcsel.core.notes import Notes
from srcsel.core.text import texts
from srcsel.index import matching
from srcsel.read.side_inputs import Keyed
from srcsel.values.side_inputs import for_values
from tests.values.deciding import decided, keys_of, rows_of, undecided


def keyed(keys):
    return Keyed("gold", texts(keys), np.ones(len(keys)))


def places(items, keys, rule="auto"):
    scheme, notes = decided([("a", item, "x") for item in items], undecided(rule)).scheme, Notes()
    names = Names(scheme.item_keys(texts(items)))
    return matching.find_items(names, scheme, keyed(keys), notes).tolist(), notes.warnings


@pytest.mark.parametrize(
    ("items", "keys"),
    [
        (["101", "00417"], ["101.0", '="00417"']),
        (["101.0", "102.0"], ["101", "102.0"]),
        (["2026-03-14", "2026-04-02"], ["3/14/2026", "4/2/2026"]),
        (["2026-03-14", "2026-04-02"], ["14/3/2026", "20260402"]),
        (["14/03/2026", "02/04/2026"], ["2026-03-14", "02/04/2026"]),
        (["14/03/2026", "02/04/2026"], ["3/14/2026", "4/2/2026"]),
        (["14/03/2026", "02/04/2026", "04/02/2026"], ["03/14/2026", "04/02/2026", "02/04/2026"]),
        (["20260314", "20260402"], ["2026-03-14", "2 April 2026"]),
        (["03/04/2026", "05/06/2026"], ["03/04/2026", "05/06/2026"]),
        (["1", "1.0", "1.1"], ["1", "1.0", "1.1"]),
    ],
)
def test_keys_find_their_items(items, keys):
    assert places(items, keys) == (list(range(len(keys))), [])


def test_keys_that_must_not_match():
    assert places(["1", "2", "2.4.1"], ["1", "2.0"])[0] == [0, -1]
    assert places(["1", "2"], ["1", "2.0"], "text")[0] == [0, -1]


@pytest.mark.parametrize(("item", "key"), [("00417", "417"), ("00417", "417.0"), ("417", "00417")])
def test_lost_zeros_are_named_as_the_cause(item, key):
    found, warnings = places(["x", item], ["x", key])
    assert found == [0, -1]
    assert f"'{key}' does not match '{item}'" in warnings[0]
    with pytest.raises(SrcselError, match=r"no item matches.*leading zeros"):
        places([item], [key], "text")


def test_keys_that_read_two_ways_name_the_option():
    with pytest.raises(SrcselError, match=r"no item matches.*`date_order="):
        places(["2026-03-04"], ["03/04/2026"])


def test_a_row_key_of_a_wide_table_is_made_plain_too():
    scheme = decided([("a", "7", "x", "y")], undecided(columns=("p", "q"))).scheme
    names = texts(["7|p", "7|q", "8|p", "8|q"])
    weights = matching.item_weights(names, scheme, keyed(["7.0", "8.0|q"]), Notes())
    assert np.isnan(weights).tolist() == [False, False, True, False]


def test_sources_match_through_a_float_unless_both_forms_are_listed():
    names = Names(texts(["7", "8", "9.0"]))
    found = matching.find(names, keyed(["7.0", "8", "8.0", "9"]), "source", Notes())
    assert found.tolist() == [0, 1, -1, 2]


@pytest.mark.parametrize(
    ("claims", "gold", "mark"),
    [
        (["03/04/2026", "25/12/2026"], ["03/04/2026"], None),
        (["03/04/2026", "25/12/2026"], ["04/03/2026", "12/25/2026"], None),
        (["2026-04-03", "2026-12-25"], ["03/04/2026", "25/12/2026"], None),
        (["03/04/2026"], ["03/04/2026", "25/12/2026"], None),
        (["1.200", "2,5"], ["1.200"], None),
        (["1.200", "2,5"], ["1,200", "2.5"], None),
        (["1200", "2.5"], ["1.200"], ","),
    ],
)
def test_gold_goes_by_its_own_cells_and_else_by_the_claims(claims, gold, mark):
    scheme = decided(rows_of({"a": claims})).scheme
    own, warnings = for_values(scheme, texts(["i"] * len(gold)), texts(gold), mark, "gold")
    assert own.keys(texts(gold))[0].as_py() == keys_of(scheme, "a", claims)[0]
    assert warnings == []


def test_each_column_of_wide_gold_has_its_own_order():
    scheme = decided(
        [("a", "i", "2026-01-01", "2026-01-01")], undecided(columns=("p|", "q"))
    ).scheme
    items, cells = ["i|p\\|", "j|p\\|", "i|q"], ["25/12/2026", "03/04/2026", "03/04/2026"]
    own, [warning] = for_values(scheme, texts(items), texts(cells), None, "gold")
    assert own.keys(texts(cells), np.array([0, 0, 1]))[1].as_py() == "2026-04-03"
    assert "1 date can be read two ways" in warning

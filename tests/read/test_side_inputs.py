"""Costs, prices and lists in their several shapes."""

import pytest

import srcsel
from tests.read.files import side_input


def prices(value):
    read = side_input("prices", value)
    return list(zip(read.keys.to_pylist(), read.values, read.per_hit, strict=True))


def test_prices(write):
    expected = [("a", 0.5, True), ("b", 2, False), ("c", 0, False)]
    assert (
        prices(write("p.csv", "source;Price;charged\na;0,5;Per hit\nb;2;call\nc;0;\n")) == expected
    )
    assert prices({"a": (0.5, "hit"), "b": (2, "call"), "c": 0}) == expected
    assert prices(write("p.csv", "source,cost\nb,2\nc,0\n")) == expected[1:]


def test_an_unknown_charge_is_malformed(write):
    with pytest.raises(srcsel.SrcselError, match="row 2: the charge is neither call nor hit"):
        prices(write("p.csv", "source,price,charged\na,1,monthly\n"))


@pytest.mark.parametrize(
    "text",
    [
        '{"a.org": 5, "b": 2.5}',
        '{\n "a.org": "$5",\n "b": "$2.50"\n}\n',
        '{"currency": "USD", "costs": {"a.org": 5, "b": 2.5}}',
        '{"a.org": {"cost": 5, "note": "x"}, "b": {"cost": 2.5}}',
        '{"source": ["a.org", "b"], "cost": [5, 2.5]}',
        '[["source", "cost"], ["a.org", 5], ["b", 2.5]]',
    ],
)
def test_costs_as_json(write, text):
    costs = side_input("costs", write("costs.json", text))
    assert (costs.keys.to_pylist(), costs.values.tolist()) == (["a.org", "b"], [5, 2.5])


def test_a_json_object_with_two_costs_for_one_source(write):
    with pytest.raises(srcsel.SrcselError, match="gives 'a' two different values"):
        side_input("costs", write("costs.json", '{"a": 5, "a": 6}'))


@pytest.mark.parametrize("name", ["items", "include", "exclude"])
@pytest.mark.parametrize(
    ("file", "text"), [("a.txt", "# ours\nA\n#1 B\n"), ("a.json", '["A", "#1 B"]')]
)
def test_plain_lists_of_keys(write, name, file, text):
    assert side_input(name, write(file, text)).keys.to_pylist() == ["A", "#1 B"]


def test_a_weight_may_be_left_out(write):
    assert side_input("items", write("a.csv", "item,weight\ni\nj,3\n")).values.tolist() == [1, 3]


def test_a_cost_may_not_be_left_out(write):
    with pytest.raises(srcsel.SrcselError, match="row 3: 1 field, not 2"):
        side_input("costs", write("a.csv", "source,cost\na,1\nb 2\n"))


def test_json_below_a_stray_line_is_named_as_the_fault(write):
    with pytest.raises(srcsel.SrcselError, match=r"not valid JSON.*line 1"):
        side_input("costs", write("costs.json", 'Costs:\n{"a": 5}\n'))

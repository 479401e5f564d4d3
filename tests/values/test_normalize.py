import pytest

from srcsel.core.errors import SrcselError
from srcsel.core.text import texts
from srcsel.values.normalize import decimal_mark, normalized


@pytest.mark.parametrize(
    ("rule", "values", "keys"),
    [
        ("exact", ["a ", "A"], ["a ", "A"]),
        ("text", [" New\u00a0 YORK", "Cafe\u0301", "Straße"], ["new york", "café", "strasse"]),
        ("words", ["Knuth, Donald E.", "Donald Knuth and D. Knuth"], ["donald knuth"] * 2),
        ("words", ["A", "B+", "Part 2", "李 明", "हिन्दी"], ["a", "b+", "2 part", "明 李", "हिन्दी"]),
        (
            "number",
            ["1,200.50", "1200.5", "$1,200", "1.2e3", "007", "50%", "N/A"],
            ["1200.5", "1200.5", "1200", "1200", "7", "0.5", "n/a"],
        ),
        ("number", ["1.200,50", "1.200"], ["1200.5", "1200"]),
        ("number", ["$5", "5 €"], ["5$", "5€"]),
    ],
)
def test_keys(rule, values, keys):
    mark = decimal_mark(texts(values), "f") if rule == "number" else "."
    assert normalized(texts(values), rule, mark).to_pylist() == keys


def test_values_that_read_two_ways_are_refused():
    with pytest.raises(SrcselError, match="`decimal="):
        decimal_mark(texts(["1,200", "3"]), "f")

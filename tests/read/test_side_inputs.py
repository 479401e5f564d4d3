"""Prices, and labels as a person hands them back."""

import pytest

import srcsel
from srcsel.core.notes import Notes
from srcsel.engine.choice import EngineChoice
from srcsel.engine.engine import Engine
from srcsel.read.claims import claims_request, scheme_of
from srcsel.read.reading import Reading
from srcsel.read.side_inputs import SideInputReader
from srcsel.read.tables import Reader
from tests.support import HEADQUARTERS


def side_input(name, value):
    reader, reading = Reader(Engine(EngineChoice("sail")), Notes()), Reading()
    scheme = scheme_of(reading, reader.open(claims_request(reading), HEADQUARTERS))
    return SideInputReader(reader, reading, scheme).read(name, value)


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

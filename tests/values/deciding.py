"""The survey, the decision and the keys, without an engine."""

import numpy as np

from srcsel.core.text import texts
from srcsel.values.decide import decide
from srcsel.values.scheme import Scheme
from srcsel.values.survey import Survey


def coded(cells):
    encoded = texts(cells).dictionary_encode(null_encoding="encode")
    return encoded.dictionary, encoded.indices.to_numpy()


def undecided(rule="auto", columns=("value",), **options):
    return Scheme("source", ["item"], list(columns), rule, [], "none", **options)


def survey_of(scheme, rows):
    sources, *columns = map(coded, zip(*rows, strict=True))
    keys, values = columns[: len(scheme.item_columns)], columns[len(scheme.item_columns) :]
    filled = [scheme.is_claim(cells)[codes] for cells, codes in values]
    return Survey.of(scheme, sources, keys, values, filled, np.ones(len(rows), bool))


def decided(rows, scheme=None, mark=None):
    scheme = scheme or undecided()
    return decide(scheme, survey_of(scheme, rows), mark, "claims")


def rows_of(said):
    return [(name, f"i{k}", cell) for name, cells in said.items() for k, cell in enumerate(cells)]


def keys_of(scheme, source, cells, attribute=0):
    """Each cell's key, which must be the same alone, in an array, and from a stored scheme."""
    dialects = scheme.dialects_of(texts([source] * len(cells)))
    keys = scheme.keys(texts(cells), np.full(len(cells), attribute), dialects).to_pylist()
    stored = Scheme.from_json(scheme.to_json())
    assert keys == [stored.key(cell, source, attribute) for cell in cells]
    return keys


def read(said, scheme=None, mark=None):
    decision = decided(rows_of(said), scheme, mark)
    return [keys_of(decision.scheme, *each) for each in said.items()], decision.warnings


def item_names(said, scheme=None):
    rows = [(name, cell, "x") for name, cells in said.items() for cell in cells]
    decision = decided(rows, scheme)
    scheme = decision.scheme
    names = [
        scheme.item_keys(texts(cells), scheme.dialects_of(texts([name] * len(cells)))).to_pylist()
        for name, cells in said.items()
    ]
    return names, decision.warnings

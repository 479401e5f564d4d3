import numpy as np
import pyarrow as pa
import pytest

from srcsel.core.errors import SrcselError
from srcsel.index.entries import Remarks, entries_of
from tests.values.deciding import undecided


def given(*rows, rule="auto"):
    items, values, probabilities = zip(*rows, strict=True)
    ones = np.ones(len(rows), int)
    columns = {"item": items, "value": values, "probability": probabilities}
    table = pa.table(columns | {"attribute": ones - 1, "claims": ones})
    return entries_of(table, undecided(rule), True, "claims")[2:]


def test_probabilities_beyond_one_are_reported_with_the_worst_item():
    rounded = [("h", "x", 0.34), ("h", "y", 0.34), ("h", "z", 0.33), ("g", "x", 1), ("g", "X", 1)]
    probabilities, first = given(*rounded, ("i", "x", 0.6), ("i", "y", 0.45))
    _, second = given(("j", "x", 0.9), ("j", "y", 0.9))
    assert probabilities.tolist() == [1, 0.34, 0.34, 0.33, 0.6, 0.45]
    [warning] = Remarks.total([first, second]).warnings("claims")
    assert "more than 1 for 2 items, as to 1.8 for 'j'" in warning
    assert given(*rounded)[1].warnings("claims") == []


def test_merged_spellings_keep_the_largest_of_their_probabilities():
    rows = [("i", "1", 0.5), ("i", "1.0", 0.25), ("i", "1.00", 0.125)]
    probabilities, remarks = given(*rows)
    assert probabilities.tolist() == [0.5]
    assert "the largest was used" in remarks.warnings("claims")[0]
    with pytest.raises(SrcselError, match=r"'X' of item 'j' has two different probabilities, 0.1"):
        given(*rows, ("j", "x", 0.1), ("j", "X", 0.2))

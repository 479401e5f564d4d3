"""What fuzzing starts from, and what it found."""

import pytest

from tests.read import fuzzing
from tests.read.files import CLAIM, delimited, found_in


@pytest.mark.parametrize("seed", fuzzing.SEEDS["delimited"], ids=lambda _: "")
def test_seeds(seed):
    fuzzing.delimited(seed if isinstance(seed, bytes) else seed.encode())


def test_a_table_inside_a_cell_is_no_header(write):
    cell = "Title\nsource;item;value\nb;j;y\nc;k;z"
    assert found_in(write("a.csv", f'source,item,value\na,i,"{cell}"\n')).claims == [
        ("a", "i", cell)
    ]


def test_a_nameless_last_column_that_most_rows_leave_out(write):
    path = write("a.csv", "shop,part,\na,i\nb,i\nc,i\n")
    assert found_in(path, source_col=1, item_col=2, value_col=3).problems == []


@pytest.mark.parametrize("value", ['"a\\"b', '"\\"', "a\\"])
def test_a_backslash_among_doubled_quotes_is_text(write, value):
    rows = [("a", "i", value), ("b", "i", '5" disk')]
    assert found_in(write("a.csv", delimited([CLAIM, *rows]))).claims == rows


def test_a_commented_first_row_is_not_lost_in_silence(write):
    path = write("a.csv", "# shop,part,price\na,i,x\n")
    assert found_in(path, source_col=1, item_col=2, value_col=3).claims == [("a", "i", "x")]
    assert "skipped as comments" in found_in(path, no_header=True).warnings

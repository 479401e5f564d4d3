"""What fuzzing starts from, and what it found."""

import pytest

from tests.read import fuzzing
from tests.read.files import found_in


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

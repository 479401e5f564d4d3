import pickle

import pyarrow as pa
import pytest

from srcsel.engine.pickling import Compressed

TEXTS = pa.array(["é", "", "x" * 300, "last"], pa.large_string())


@pytest.mark.parametrize("cells", [TEXTS, TEXTS[1:3], TEXTS[1:2], TEXTS[:0], TEXTS.take([0, None])])
def test_a_table_comes_back_as_it_was(cells):
    table = pa.table({"text": pa.chunked_array([cells, cells]), "number": range(2 * len(cells))})
    restored = pickle.loads(pickle.dumps(Compressed(table), 5))
    restored.validate(full=True)
    assert restored == table

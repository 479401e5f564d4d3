import signal
import threading

import pandas as pd
import pyarrow as pa
import pytest
from deltalake import DeltaTable, write_deltalake
from pyarrow import parquet

import srcsel
from srcsel.engine.local.engine import LocalEngine
from srcsel.engine.storage import LOCAL
from tests.support import HEADQUARTERS


def test_a_query_reads_only_the_row_groups_that_it_needs(tmp_path, monkeypatch):
    parquet.write_table(pa.table({"n": range(100)}), tmp_path / "a.parquet", row_group_size=10)
    read, batches = [], parquet.ParquetFile.iter_batches

    def recorded(file, size, groups, columns):
        read.extend(groups)
        return batches(file, size, groups, columns)

    monkeypatch.setattr(parquet.ParquetFile, "iter_batches", recorded)
    table = LocalEngine().read_parquet(LOCAL, str(tmp_path), "n long")
    assert table.within("n", [(9, 11), (58, 60)]).collect()["n"].to_pylist() == [9, 10, 58, 59]
    assert len(table.within("n", [(100, 200)]).collect()) == 0
    assert read == [0, 1, 5]


def test_a_delta_table_that_lacks_a_file_is_bad_input(select, tmp_path):
    write_deltalake(tmp_path, pd.read_csv(HEADQUARTERS))
    next(tmp_path.glob("*.parquet")).unlink()
    with pytest.raises(srcsel.SrcselError, match="can't be read"):
        select(tmp_path)


def test_ctrl_c_ends_a_delta_write_before_its_commit(tmp_path):
    rows, handled = pa.table({"n": [1]}), threading.Event()

    class Long:
        def parts(self, finish):
            yield rows
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            if handled.wait(120):
                yield from [rows] * 1_000_000

    def interrupt(*_):
        handled.set()
        raise KeyboardInterrupt

    write_deltalake(tmp_path, rows)
    before = signal.signal(signal.SIGINT, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            LocalEngine().write_delta(Long(), LOCAL, str(tmp_path), {}, None)
    finally:
        signal.signal(signal.SIGINT, before)
    assert DeltaTable(tmp_path).version() == 0

"""Paths that a library could take for a URL or a pattern."""

import gc
import ntpath
import os
import shutil
import string
import tempfile
from pathlib import PureWindowsPath
from types import SimpleNamespace

import pandas as pd
import pyarrow as pa
import pytest
from deltalake import DeltaTable, write_deltalake

import srcsel
from srcsel.core import locations
from srcsel.core.locations import is_remote, table_reference
from srcsel.engine import storage
from srcsel.engine.local.engine import LocalEngine
from srcsel.engine.local.stand_in import StandIn, is_misread
from srcsel.engine.storage import LOCAL
from tests.support import HEADQUARTERS

NAMES = ["a b", "a[1]", "100%", "a%20b", "a#b"]
GOAL = {"budget": 2, "solver": "greedy"}


@pytest.fixture
def scratch(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(folder := tmp_path_factory.mktemp("scratch")))
    return folder


@pytest.mark.parametrize("spelled", [str, lambda path: path.as_uri()], ids=["path", "uri"])
@pytest.mark.parametrize("name", NAMES)
def test_inputs_results_and_indexes(select, write, tmp_path, name, spelled):
    file, folder = write(f"{name}/in/{name}.csv", HEADQUARTERS.read_bytes()), tmp_path / name
    for claims in (file, file.parent):
        srcsel.build_index(spelled(claims), spelled(folder / "index"), engine="local")
    select(index=spelled(folder / "index"), out=spelled(folder / "out"), **GOAL)
    assert pd.read_csv(folder / "out/selection.csv").source.tolist() == ["S1", "S2"]
    assert select(file.parent / "*.csv", **GOAL).sources == ["S1", "S2"]
    assert os.listdir(tmp_path) == [name]


@pytest.mark.parametrize("name", ["a b#100%", "a[1]%20"])
def test_delta_in_and_out(select, tmp_path, scratch, name):
    plain, folder = tmp_path / "plain", tmp_path / name
    write_deltalake(plain / "claims", pd.read_csv(HEADQUARTERS), partition_by=["source"])
    plain.rename(folder)
    out = {"out": folder / "out", "format": "delta", "run_id": "2026-01T00:00", "solver": "greedy"}
    for budget in (1, 2):
        result = select(f"delta:{folder}/claims", budget=budget, **out)
    assert result.summary["changes"]["added"] == ["S2"]
    assert srcsel.load_plan(folder / "out")
    del result
    gc.collect()
    assert (os.listdir(tmp_path), os.listdir(scratch)) == ([name], [])
    folder.rename(plain)
    rows = DeltaTable(plain / "out/selection").to_pyarrow_table()
    assert sorted(rows["source"].to_pylist()) == ["S1", "S2"]


def test_a_delta_table_under_any_punctuation(tmp_path):
    engine, rows = LocalEngine(), pa.table({"n": [1, 2]})
    for mark in string.punctuation.replace("/", ""):
        engine.write_delta(rows, LOCAL, path := f"{tmp_path}/a{mark}b", {}, None)
        assert engine.read_delta(LOCAL, path).collect() == rows, mark


def test_a_stand_in_never_replaces_another_writers_commit(tmp_path, scratch):
    first, second = StandIn(tmp_path), StandIn(tmp_path)
    for number, each in enumerate([first, second]):
        write_deltalake(each.folder, pa.table({"n": [number]}))
    first.commit()
    with pytest.raises(OSError, match="Concurrent"):
        second.commit()
    assert DeltaTable(tmp_path).to_pyarrow_table()["n"].to_pylist() == [0]


def test_a_killed_runs_stand_in_is_removed_later(tmp_path, scratch):
    live, dead = StandIn(tmp_path), scratch / "srcsel-delta-dead"
    os.utime(shutil.copytree(live.folder, dead), (0, 0))
    later = StandIn(tmp_path)
    assert set(scratch.iterdir()) == {live.folder, later.folder}


@pytest.mark.parametrize(
    "location",
    [
        "C:/my data/a[1]#.csv",
        r"C:\my data\a[1]#.csv",
        "file:///C:/my%20data/a%5B1%5D%23.csv",
        "file://localhost/C:/my data/a[1]#.csv",
        "file:/C:/my data/a[1]#.csv",
        r"file:///C:\my data\a[1]#.csv",
    ],
)
def test_windows_forms(monkeypatch, location):
    for module in (storage, locations):
        monkeypatch.setattr(module, "os", SimpleNamespace(path=ntpath, sep="\\", name="nt"))
    assert not is_remote(location)
    assert storage.locate(location) == (LOCAL, "C:/my data/a[1]#.csv")
    assert table_reference(f"delta:{location}@v3").name == location


def test_backslashes_between_windows_folders_need_no_stand_in():
    assert not is_misread(PureWindowsPath(r"C:\my data\table"))
    assert is_misread(PureWindowsPath(r"C:\my data\table[1]"))

"""What release 8665e0d offered to programs. Add to these tests; never change what they expect.

The JSON files beside them were written from that release.
"""

import json
import runpy
import subprocess
import sys
import zipfile
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

import srcsel
from srcsel.cli import main
from tests.support import COSTS, HEADQUARTERS, ROOT

FLAGS = json.loads((Path(__file__).parent / "flags.json").read_text())
KEYS = json.loads((Path(__file__).parent / "summary_keys.json").read_text())
GOLD = {"IBM": "NY", "Apple": "CA"}
SELECTION = "rank source cost gain coverage loss_if_dropped included claims accuracy copies"
SOURCES = "source claims accuracy copies copy_probability"
RUNNING = {"engine": "sail", "master": None, "remote": None, "delta_jars": [], "verbose": False}
READING = {
    "source_col": "source",
    "item_col": ["item"],
    "value_col": "value",
    "probability_col": "probability",
    "source_from_file": False,
    "no_header": False,
    "normalize": "text",
    "null_value": ["none"],
    "bad_rows": "reject",
    "input_format": "csv",
    "encoding": {"claims": "utf-8"},
    "delimiter": "comma",
    "escape": "double",
    "skip_lines": 0,
    "sheet": None,
    "decimal": ["point"],
    "truth": "given",
    "similarity": "none",
    "labels": None,
    "gold": GOLD,
    "driver_claims": 1000,
    "run_id": "frozen",
    "config": None,
    "spark": None,
}
CHOOSING = {
    "index": None,
    "budget": Decimal(100),
    "coverage": None,
    "cost_col": "cost",
    "default_cost": 5,
    "items": dict.fromkeys(["AT&T", "Google", "Microsoft", "IBM", "Apple"], 1),
    "include": [],
    "exclude": ["S1"],
    "solver": "refine",
    "time_limit": 1.0,
    "seed": 3,
    "rho": None,
    "prune_mass": None,
    "no_source_pruning": True,
    "holdout": None,
    "min_coverage": 0.5,
    "max_cost": "100",
}


def missing(expected, found, path=""):
    if isinstance(expected, list):
        return missing(expected[0], found[0], path)
    return [
        lost
        for key, inner in (expected or {}).items()
        for lost in (missing(inner, found[key], f"{path}{key}.") if key in found else [path + key])
    ]


def starts_with(frame, names):
    return list(frame.columns[: len(names.split())]) == names.split()


@pytest.fixture
def exit_code(capsys, keep_sessions):
    def call(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main(list(map(str, arguments)))
        return stopped.value.code

    return call


def test_the_keywords_below_are_all_of_them():
    named = {*RUNNING, *READING, *CHOOSING, "costs", "out", "format", "json"} - {"spark"}
    assert {"--" + name.replace("_", "-") for name in named} == set(FLAGS["select"])


def test_select_with_every_keyword(tmp_path):
    result = srcsel.select(
        HEADQUARTERS, COSTS, out=tmp_path, format="csv", **RUNNING, **READING, **CHOOSING
    )
    assert isinstance(result, srcsel.Selection)
    assert result.sources == ["S5", "S3", "S4"]
    assert result.selected[0] == srcsel.Pick(1, "S5", 15, 1.35, 0.27, 0.77)
    pick = result.selected[1]
    assert (pick.rank, pick.source, pick.cost, pick.gain) == (2, "S3", 25, 1.57)
    assert (pick.coverage, pick.loss_if_dropped) == (0.584, 0.64)
    assert (result.cost, result.contribution, result.total_contribution) == (100, 4.48, 5)
    assert (result.coverage, result.bound, result.gap, result.optimal) == (0.896, 4.48, 0, True)
    assert (result.rounds, result.warnings, result.summary["format_version"]) == (1, [], 1)
    assert result.timings["greedy"] >= 0
    assert starts_with(result.to_pandas(), SELECTION)
    assert list(result.answers) == ["item", "value", "probability", "sources"]
    assert list(result.rejected) == ["input", "file", "line", "reason", "row"]
    assert "3 of 7" in repr(result)
    assert "<table>" in result._repr_html_()
    assert starts_with(pd.read_csv(tmp_path / "selection.csv"), SELECTION)
    first = pd.read_csv(tmp_path / "answers.csv").iloc[0].tolist()
    assert first == ["AT&T", "DA", 0.64, '["S3"]']


def test_truth_and_index_with_every_keyword(tmp_path):
    options = {"format": "parquet", **RUNNING, **READING}
    truth = srcsel.discover_truth(claims=HEADQUARTERS, out=tmp_path / "t.parquet", **options)
    assert isinstance(truth, srcsel.Truth)
    assert (truth.method, truth.warnings, len(truth.rejected)) == ("given", [], 0)
    assert list(truth.to_pandas()) == ["item", "value", "probability"]
    assert starts_with(truth.sources, SOURCES)
    assert starts_with(pd.read_parquet(tmp_path / "t.sources.parquet"), SOURCES)
    index = srcsel.build_index(HEADQUARTERS, tmp_path / "index", **options)
    assert isinstance(index, srcsel.SavedIndex)
    assert (index.location, index.method, index.warnings) == (str(tmp_path / "index"), "given", [])
    assert starts_with(index.to_pandas(), SOURCES)
    assert srcsel.select(index=index, budget=1, engine="sail").sources == ["S1"]


@pytest.mark.parametrize("method", ["auto", "vote", "accu", "accu-copy"])
def test_inputs_in_memory_and_methods_by_name(method):
    claims = pd.read_csv(HEADQUARTERS).drop(columns="probability")
    for table, solver in zip(
        (claims, pa.table(claims), [claims]), ("greedy", "grasp", "refine"), strict=True
    ):
        found = srcsel.select(claims=table, costs=None, truth=method, solver=solver, engine="sail")
        assert found.coverage == 1


def test_errors():
    assert srcsel.__version__
    with pytest.raises(srcsel.QualityGateError) as gate:
        srcsel.select(HEADQUARTERS, budget=1, min_coverage=1, engine="sail")
    assert (isinstance(gate.value, srcsel.SrcselError), gate.value.exit_code) == (True, 3)
    with pytest.raises(srcsel.SrcselError) as unknown:
        srcsel.select(HEADQUARTERS, budgt=1)
    assert unknown.value.exit_code == 2


def test_summary_keys(tmp_path):
    common = {"gold": GOLD, "engine": "sail"}
    for _ in range(2):
        chosen = srcsel.select(
            HEADQUARTERS, COSTS, budget=100, rho=0.9, holdout=0.4, out=tmp_path / "o", **common
        )
    results = {
        "select": chosen,
        "truth": srcsel.discover_truth(HEADQUARTERS, out=tmp_path / "t.csv", **common),
        "index": srcsel.build_index(HEADQUARTERS, tmp_path / "i", **common),
    }
    for name, result in results.items():
        assert missing(KEYS[name], result.summary) == []
    assert chosen.summary["goal"] == "max_contribution"


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, exit_code, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    assert exit_code(command, "--help") == 0
    assert set(FLAGS[command]) <= set(capsys.readouterr().out.split())


def test_exit_codes(exit_code, capsys, tmp_path):
    job = ["select", HEADQUARTERS, "--engine", "sail"]
    assert exit_code(*job, "--json") == 0
    assert json.loads(capsys.readouterr().out)["goal"] == "min_cost"
    assert exit_code("--version") == 0
    assert exit_code("generate", "--out", tmp_path, "--sources", 9, "--engine", "sail") == 0
    assert exit_code(*job, "--budget", "lots") == 2
    assert exit_code(*job, "--max-cost", 1) == 3


@pytest.mark.parametrize(("error", "code"), [(RuntimeError, 1), (KeyboardInterrupt, 130)])
def test_exit_codes_of_faults(exit_code, monkeypatch, error, code):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(pa.csv, "read_csv", fail)
    assert exit_code("select", HEADQUARTERS, "--engine", "sail") == code


@pytest.mark.parametrize(("job", "file"), [("select_sources", "summary"), ("build_index", "index")])
def test_jobs(job, file, tmp_path, monkeypatch, keep_sessions):
    arguments = [job, str(HEADQUARTERS), "--out", str(tmp_path), "--engine", "sail"]
    monkeypatch.setattr(sys, "argv", arguments)
    with pytest.raises(SystemExit, match="0"):
        runpy.run_path(str(ROOT / "jobs" / f"{job}.py"), run_name="__main__")
    assert (tmp_path / f"{file}.json").exists()


def test_shipping(tmp_path):
    command = [sys.executable, "-m", "srcsel.shipping", tmp_path / "srcsel.zip"]
    assert subprocess.check_output(command, text=True).strip() == str(command[-1])
    assert "srcsel/cli.py" in zipfile.ZipFile(command[-1]).namelist()

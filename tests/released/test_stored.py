"""What release 8665e0d wrote opens whole, and takes a further run. Never rebuild `stored/`."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from deltalake import DeltaTable

import srcsel
from tests.support import COSTS, HEADQUARTERS, picks, summary_of

STORED = Path(__file__).parent / "stored"
FIRST = ["S5", "S3", "S4"]


@pytest.fixture
def stored(tmp_path):
    return lambda name: shutil.copytree(STORED / name, tmp_path / name)


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_a_result_folder(stored, select, kind):
    out = stored(f"result-{kind}")
    earlier = STORED / out.name / f"selection.{kind}"
    result = select(HEADQUARTERS, COSTS, include=earlier, budget=220, out=out, format=kind)
    changes = result.summary["changes"]
    assert (changes["previous_run_id"], changes["previous_cost"]) == ("first", 100)
    assert (result.sources[:3], changes["dropped"]) == (FIRST, [])
    assert json.loads((out / "summary.json").read_text())["run_id"] != "first"


def test_truth_files(stored, truth):
    out = stored("truth") / "truth.csv"
    assert truth(HEADQUARTERS, truth="vote", out=out).method == "vote"
    assert pd.read_csv(out).probability.isin([0.64]).sum() == 0


@pytest.mark.parametrize("writer", ["sail", "spark"])
@pytest.mark.parametrize("engine", ["sail", pytest.param("spark", marks=pytest.mark.deployment)])
def test_delta_results(stored, select, writer, engine):
    out = stored(f"result-delta-{writer}")
    if engine == "sail":
        summary = select(HEADQUARTERS, budget=1, out=out, format="delta", run_id="second").summary
    else:
        options = ["--out", out, "--format", "delta", "--run-id", "second", "--engine", engine]
        summary = summary_of("select", HEADQUARTERS, "--budget", 1, *options)
    assert (picks(summary), summary["changes"]["previous_run_id"]) == (["S1"], "first")
    runs, selection, answers = (
        DeltaTable(out / name).to_pyarrow_dataset().to_table().to_pandas()
        for name in ("runs", "selection", "answers")
    )
    rows = selection.merge(runs[["run_id", "attempt"]]).sort_values("rank")
    assert rows.groupby("run_id").source.agg(list).to_dict() == {"first": FIRST, "second": ["S1"]}
    assert answers.groupby("run_id").size().to_dict() == {"first": 11, "second": 5}


def test_a_delta_index(select):
    assert select(index=STORED / "index-delta", costs=COSTS, budget=100).sources == FIRST


def test_an_index_keeps_the_rules_that_it_was_built_with(select):
    gold = {"x|price": "1200.500", "101.0|stock": "5.0"}
    wide = select(index=STORED / "index-wide", items=["x", "101.0"], gold=gold)
    assert (wide.summary["gold"]["recall"], wide.summary["gold"]["items"]) == (1, 2)
    assert "N/A" in wide.answers.value.tolist()
    gold = {"x": "2026 due 04 03", "y": "ann lee"}
    assert select(index=STORED / "index-words", gold=gold).summary["gold"]["recall"] == 1


def test_an_index_is_replaced_by_a_further_run(stored, select):
    out = stored("index-words")
    srcsel.build_index(HEADQUARTERS, out, engine="sail")
    assert select(index=out, budget=1).sources == ["S1"]
    assert len(list(out.iterdir())) == 2

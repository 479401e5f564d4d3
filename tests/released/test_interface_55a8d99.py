"""What release 55a8d99 added for programs. Add to these tests; never change what they expect.

The JSON files beside them were written from that release. Later ones may add flags, keys and, at
the end, columns. Nothing here depends on what truth discovery estimates.
"""

import json
import runpy
import sys
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest

import srcsel
from srcsel.cli import main

HERE = Path(__file__).parent
FLAGS = json.loads((HERE / "flags_55a8d99.json").read_text())
PLANS = HERE / "stored" / "plans"
CLAIMS = PLANS / "waterfall-classes" / "claims.csv"
PRICES = pd.DataFrame(
    {"source": list("abcdef"), "price": [5, 2, 1, 3, 1, 1], "charged": ["call", "hit"] * 3}
)
TRIAL = pd.read_csv(CLAIMS).query("source != 'stranger'").dropna()
GOLD = {"i0": "energy", "i1": "finance", "i2": "health"}
EXPORTS = """Answers Pick QualityGateError Review SavedIndex Selection SrcselError Truth Waterfall
    build_index discover_truth fuse load_plan review select waterfall"""
RIVALS = " ".join(f"rival_{place} sources_{place}" for place in range(1, 5))
REVIEW = f"item value {RIVALS} other_rivals"
LOOKUPS = "source price charged asked spend accuracy_alone spend_alone"
OVERLAP = """source other selected items shared_items item_share entries shared_entries entry_share
    agreement only_entries only_share"""

READING = {
    "config": None,
    "master": None,
    "remote": None,
    "engine": "sail",
    "delta_jars": [],
    "verbose": False,
    "source_col": "source",
    "item_col": ["item"],
    "value_col": "value",
    "probability_col": "probability",
    "source_from_file": False,
    "source_from_sheet": False,
    "sources_in_columns": False,
    "no_header": False,
    "time_col": None,
    "normalize": "auto",
    "date_order": "dmy",
    "region": "US",
    "null_value": ["gone"],
    "bad_rows": "reject",
    "input_format": {"claims": "csv"},
    "encoding": {"claims": "utf-8"},
    "delimiter": {"claims": "comma"},
    "escape": {"claims": "double"},
    "skip_lines": {"claims": 0},
    "sheet": None,
    "decimal": ["point"],
    "driver_claims": 1000,
    "format": "parquet",
    "run_id": "frozen",
}
LEARNING = {"truth": "auto", "similarity": "none", "labels": {"i3": "retail"}, "gold": GOLD}
CHOOSING = {
    "costs": dict.fromkeys("abcdef", 1),
    "index": None,
    "objective": "accuracy",
    "budget": 3,
    "coverage": None,
    "accuracy": None,
    "cost_col": "cost",
    "default_cost": 1,
    "items": None,
    "include": ["a"],
    "exclude": ["f"],
    "solver": "refine",
    "time_limit": None,
    "seed": 3,
    "rho": None,
    "prune_mass": None,
    "no_source_pruning": False,
    "holdout": 0.3,
    "min_coverage": 0,
    "min_accuracy": 0,
    "max_cost": 3,
}
BUYING = {"prices": PRICES, "budget": Decimal(6), "accuracy": None, "unanswered": 2}
CALLS = {
    "select": (srcsel.select, "select", LEARNING | CHOOSING),
    "truth": (srcsel.discover_truth, "truth.parquet", LEARNING),
    "index": (srcsel.build_index, "index", LEARNING),
    "review": (srcsel.review, "review.parquet", LEARNING | {"count": 2, "items": list(GOLD)}),
    "waterfall": (srcsel.waterfall, "waterfall", LEARNING | BUYING),
    "fuse": (srcsel.fuse, "fuse.parquet", {"plan": CLAIMS.parent}),
}


def run_with_every_keyword(folder):
    TRIAL.to_csv(claims := folder / "trial.csv", index=False)
    return {
        name: call(
            claims=claims,
            spark=None,
            out=folder / out,
            status=folder / f"{name}.status.json",
            **READING,
            **options,
        )
        for name, (call, out, options) in CALLS.items()
    }


def missing(expected, found, path=""):
    """The expected keys that are not found. A list is judged by its first row, if it has one."""
    if isinstance(expected, list):
        return missing(expected[0], found[0], path) if found else []
    return [
        lost
        for key, inner in (expected or {}).items()
        for lost in (missing(inner, found[key], f"{path}{key}.") if key in found else [path + key])
    ]


def starts_with(frame, names):
    return list(frame.columns[: len(names.split())]) == names.split()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("released")


@pytest.fixture(scope="module")
def results(folder):
    return run_with_every_keyword(folder)


@pytest.fixture
def command_line(capsys, keep_sessions):
    def call(*arguments, exit_code=0):
        with pytest.raises(SystemExit) as stopped:
            main(list(map(str, arguments)))
        assert stopped.value.code == exit_code
        return capsys.readouterr().out

    return call


def test_exports():
    assert set(EXPORTS.split()) <= set(srcsel.__all__) <= set(dir(srcsel))


@pytest.mark.parametrize("command", CALLS)
def test_the_keywords_above_are_all_of_them(command):
    named = {*READING, *CALLS[command][2], "out", "status", "json"}
    assert {"--" + name.replace("_", "-") for name in named} == set(FLAGS[command])


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, command_line, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    assert set(FLAGS[command]) <= set(command_line(command, "--help").split())


@pytest.mark.parametrize("command", CALLS)
def test_summary_keys_and_status(command, results, folder):
    keys = json.loads((HERE / "summary_keys_55a8d99.json").read_text())
    assert missing(keys[command], results[command].summary) == []
    status = json.loads((folder / f"{command}.status.json").read_text())
    assert (status["outcome"], status["message"], status["run_id"]) == ("succeeded", None, "frozen")
    assert status["at"]


@pytest.mark.parametrize(
    ("command", "kind", "file", "columns"),
    [
        ("review", "Review", "review.parquet", REVIEW),
        ("waterfall", "Waterfall", "waterfall/lookups.parquet", LOOKUPS),
        ("fuse", "Answers", "fuse.parquet", "item value probability asked"),
    ],
    ids=["review", "waterfall", "fuse"],
)
def test_results_with_a_table(command, kind, file, columns, results, folder):
    result = results[command]
    assert isinstance(result, getattr(srcsel, kind))
    for table in (result.to_pandas(), result.to_spark(spark=None), pd.read_parquet(folder / file)):
        assert starts_with(table, columns)
    assert starts_with(result.rejected, "input file line reason row")
    assert result.warnings == result.summary["warnings"]
    assert repr(result).startswith(f"<{kind}")
    assert "<table>" in result._repr_html_()


def test_what_a_selection_and_a_truth_gained(results, folder):
    chosen = results["select"]
    assert (chosen.summary["objective"], chosen.summary["goal"]) == ("accuracy", "max_accuracy")
    assert starts_with(chosen.overlap, OVERLAP)
    assert starts_with(pd.read_parquet(folder / "select" / "overlap.parquet"), OVERLAP)
    assert starts_with(chosen.to_spark(), "item value probability sources")
    assert starts_with(results["truth"].to_spark(), "item value probability")
    assert "<table>" in results["index"]._repr_html_()


def test_a_review_is_filled_in_and_read_as_labels(results):
    batch = results["review"].to_pandas()
    assert len(batch) == 2
    assert set(batch.item) <= set(GOLD)
    labels = batch.assign(value=batch.rival_1)
    further = srcsel.review(TRIAL, labels=labels, count=5, engine="sail")
    assert further.summary["review"]["labelled"] == 2
    assert not set(further.to_pandas().item) & set(batch.item)


@pytest.mark.parametrize("command", ["select", "waterfall"])
def test_a_new_plan_is_loaded_and_applied(command, results, folder):
    assert {"plan.json", "report.html", "summary.json"} <= {
        path.name for path in (folder / command).iterdir()
    }
    plan = srcsel.load_plan(location=folder / command)
    assert plan.next(said={}, column=None) in plan.sources
    assert plan.next(dict.fromkeys(plan.sources)) is None
    assert plan.answer(said={}, column=None) == (None, 0.0)
    value, probability = plan.answer(dict.fromkeys(plan.sources, "energy"))
    assert (value, 0 < probability <= 1) == ("energy", True)
    assert repr(plan).startswith("<Plan")
    answers = srcsel.fuse(TRIAL, folder / command, engine="sail").to_pandas()
    assert sorted(answers.item) == sorted(set(TRIAL.item))


def test_accuracy_as_a_goal(results):
    assert results["waterfall"].summary["goal"] == "max_accuracy"
    cheapest = srcsel.waterfall(TRIAL, PRICES, accuracy=0.1, engine="sail").summary
    assert (cheapest["goal"], cheapest["target"]) == ("min_spend", 0.1)
    chosen = srcsel.select(TRIAL, accuracy=0.1, engine="sail").summary
    assert (chosen["objective"], chosen["goal"]) == ("accuracy", "min_cost")


def test_times_and_sources_in_columns():
    rows = [("a", "x", "old", "2020-01-01"), ("a", "x", "new", "2021-01-01")]
    dated = pd.DataFrame(rows, columns=["source", "item", "value", "at"])
    latest = srcsel.discover_truth(dated, time_col="at", engine="sail")
    assert latest.to_pandas().value.tolist() == ["new"]
    columns = pd.DataFrame({"item": ["x"], "a": ["y"], "b": ["y"]})
    found = srcsel.discover_truth(columns, sources_in_columns=True, engine="sail")
    assert sorted(found.sources.source) == ["a", "b"]


def test_the_command_line(command_line, tmp_path):
    TRIAL.to_csv(trial := tmp_path / "trial.csv", index=False)
    PRICES.to_csv(prices := tmp_path / "prices.csv", index=False)
    plan, job = tmp_path / "plan", [trial, "--engine", "sail", "--json"]
    printed = command_line("waterfall", *job, "--prices", prices, "--budget", 6, "--out", plan)
    assert json.loads(printed)["budget"] == 6
    assert starts_with(pd.read_csv(plan / "lookups.csv"), LOOKUPS)
    command_line("fuse", *job, "--plan", plan, "--out", tmp_path / "answers.csv")
    assert starts_with(pd.read_csv(tmp_path / "answers.csv"), "item value probability asked")
    assert (tmp_path / "answers.summary.json").exists()
    command_line("review", *job, "--count", 2, "--out", tmp_path / "batch.csv")
    assert starts_with(pd.read_csv(tmp_path / "batch.csv"), REVIEW)
    command_line("waterfall", *job, "--prices", prices, exit_code=2)
    command_line("select", *job, "--budget", 1, "--min-accuracy", 1, exit_code=3)


def test_a_missing_plan_is_refused(tmp_path):
    with pytest.raises(srcsel.SrcselError):
        srcsel.load_plan(tmp_path)


def test_the_job_for_fuse(tmp_path, monkeypatch, keep_sessions):
    out = tmp_path / "answers.csv"
    arguments = ["fuse", CLAIMS, "--plan", CLAIMS.parent, "--out", out, "--engine", "sail"]
    monkeypatch.setattr(sys, "argv", list(map(str, arguments)))
    with pytest.raises(SystemExit, match="0"):
        runpy.run_path(str(HERE.parent.parent / "jobs" / "fuse.py"), run_name="__main__")
    assert out.exists()


def test_results_match_by_position():
    assert srcsel.Selection.__match_args__[:3] == ("selected", "cost", "contribution")
    assert srcsel.Truth.__match_args__[:3] == ("method", "warnings", "summary")
    assert srcsel.SavedIndex.__match_args__[:3] == ("location", "method", "warnings")
    assert srcsel.Answers.__match_args__[:2] == ("warnings", "summary")

"""What each part may import."""

import re
import subprocess
import sys

from tests.support import ROOT

ON_EXECUTORS = [
    "accuracy.shortlist",
    "core.rounds",
    "coverage.candidates",
    "coverage.pricing",
    "coverage.pruning",
    "coverage.query",
    "coverage.rivals",
    "engine.blocks",
    "engine.shards",
    "engine.spark.engine",
    "estimate.gold",
    "estimate.holdout",
    "estimate.overlap",
    "estimate.provided",
    "estimate.trial",
    "generate.recipe",
    "index.by_item",
    "index.by_source",
    "index.index",
    "index.labels",
    "index.resharding",
    "index.saving",
    "plan.answering",
    "read.pieces",
]


def loaded_by(modules):
    code = f"import sys, {', '.join(f'srcsel.{name}' for name in modules)}; print(*sys.modules)"
    names = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    return {name.partition(".")[0] for name in names}


def test_executors_need_only_numpy_and_pyarrow():
    assert not loaded_by(ON_EXECUTORS) & {
        "numba",
        "highspy",
        "pydantic",
        "rich",
        "typer",
        "jinja2",
        "python_calamine",
    }


def test_the_command_line_starts_light():
    assert not loaded_by(["cli"]) & {"pyspark", "numba", "numpy", "pyarrow", "pandas"}


def test_only_the_spark_engine_reaches_below_dataframes():
    below = re.compile(r"sparkContext|\._jvm|\.rdd\b|\.persist\(|\.cache\(")
    outside = set(ROOT.glob("srcsel/**/*.py")) - set(ROOT.glob("srcsel/engine/spark/*.py"))
    assert [path.name for path in outside if below.search(path.read_text())] == []

"""What each part may import."""

import pkgutil
import re
import subprocess
import sys

import pytest

from tests.support import ROOT

ON_EXECUTORS = [
    "generate.model",
    "index.bucketing",
    "index.packing",
    "io.pieces",
    "report.rivals",
    "rounds.base",
    "rounds.tasks",
    "solve.candidates",
    "solve.pricing",
    "truth.accuracy",
]


def loaded_by(modules):
    code = f"import sys, {', '.join(f'srcsel.{name}' for name in modules)}; print(*sys.modules)"
    names = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    return {name.partition(".")[0] for name in names}


@pytest.mark.parametrize("package", ["solve", "truth"])
def test_algorithms_import_no_spark(package):
    modules = [
        f"{package}.{each.name}" for each in pkgutil.iter_modules([ROOT / "srcsel" / package])
    ]
    assert not loaded_by(modules) & {"pyspark", "py4j"}
    assert not any(
        "pyspark" in path.read_text() for path in (ROOT / "srcsel" / package).glob("*.py")
    )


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


def test_only_rounds_reaches_below_dataframes():
    below = re.compile(r"sparkContext|\._jvm|\.rdd\b|\.persist\(|\.cache\(")
    outside = [path for path in (ROOT / "srcsel").rglob("*.py") if path.parent.name != "rounds"]
    assert [path.name for path in outside if below.search(path.read_text())] == []

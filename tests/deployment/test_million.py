import json
import sysconfig

import pytest

import srcsel
from benchmarks import tall
from srcsel.shipping import write_zip
from tests.deployment.processes import TWO_EXECUTORS, bare_python, spark_submit
from tests.support import ROOT

pytestmark = [pytest.mark.deployment, pytest.mark.lengthy]


def test_a_million_items_within_sparks_default_memory_and_result_size(tmp_path, monkeypatch):
    monkeypatch.setattr(tall, "FOLDER", tmp_path)
    data = tall.vendors(1_000_000)
    claims, costs = data / "claims", data / "costs.csv"
    settings = {
        "master": TWO_EXECUTORS,
        "pyspark.python": bare_python(tmp_path / "bare", sysconfig.get_path("purelib")),
    }
    job = ["--py-files", write_zip(tmp_path / "srcsel.zip"), ROOT / "jobs/select_sources.py"]
    job += [claims, "--costs", costs, "--budget", tall.BUDGET, "--out", tmp_path / "spark"]
    done = spark_submit(tmp_path, settings, *job)
    assert done.returncode == 0, done.stdout
    summary = json.loads((tmp_path / "spark/summary.json").read_text())
    assert summary["counts"]["items"] > 999_000
    embedded = srcsel.select(
        claims, costs, budget=tall.BUDGET, out=tmp_path / "local", engine="local"
    )
    assert summary["selected"] == embedded.summary["selected"]
    assert summary["sha256"]["answers.csv"] == embedded.summary["sha256"]["answers.csv"]

"""Delta written by Spark, read back by the independent `deltalake` package."""

import json
import signal

import pandas as pd
import pytest
from deltalake import DeltaTable, write_deltalake

import srcsel
from tests.deployment.processes import ENVIRONMENT, python
from tests.support import HEADQUARTERS, picks, run, summary_of

pytestmark = pytest.mark.deployment

DIE_BEFORE_THE_RUNS_ROW = """
import os, signal, sys
from srcsel.cli import main
from srcsel.publish import delta

delta._run_row = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
main(sys.argv[1:])
"""

IN_ONE_SESSION = """
import json, sys
import srcsel
from pyspark.sql import SparkSession

folder = sys.argv[1]
index = srcsel.build_index(f"{folder}/claims", f"{folder}/index", format="delta")
spark = SparkSession.active()
spark.sql(f"CREATE TABLE claims USING delta LOCATION '{folder}/claims'")
srcsel.discover_truth("table:claims@v0", out=f"delta:{folder}/truth")
results = [
    srcsel.select(index=index),
    srcsel.select("table:default.claims", include=f"delta:{folder}/include"),
    srcsel.select(f"delta:{folder}/claims@v0"),
]
try:
    srcsel.select(f"delta:{folder}/claims@v9")
except srcsel.SrcselError as error:
    print(json.dumps([str(error), *(result.summary for result in results)]))
"""


def table(path):
    return DeltaTable(path).to_pyarrow_table().to_pandas()


def complete_runs(out):
    """As docs/delta.md tells readers to."""
    rows = table(out / "selection").merge(table(out / "runs")[["run_id", "attempt"]])
    return rows.sort_values("rank").groupby("run_id").source.agg(list).to_dict()


@pytest.mark.parametrize("engine", ["spark", "local"])
def test_reruns_backfills_and_a_killed_driver(tmp_path, engine):
    def arguments(run_id, budget):
        return [
            "select",
            HEADQUARTERS,
            "--solver",
            "greedy",
            "--budget",
            budget,
            "--engine",
            engine,
            "--out",
            tmp_path,
            "--format",
            "delta",
            "--run-id",
            run_id,
        ]

    summary_of(*arguments("2026-02", 2))
    backfill = summary_of(*arguments("2026-01", 1))
    assert backfill["changes"]["dropped"] == ["S2"]
    before = {"2026-01": ["S1"], "2026-02": ["S1", "S2"]}
    assert complete_runs(tmp_path) == before

    assert python(DIE_BEFORE_THE_RUNS_ROW, *arguments("2026-02", 3)).returncode == -signal.SIGKILL
    assert len(table(tmp_path / "selection")) == 6
    assert complete_runs(tmp_path) == before

    summary_of(*arguments("2026-02", 2))
    assert complete_runs(tmp_path) == before
    assert [len(table(tmp_path / name)) for name in ("runs", "selection", "answers")] == [2, 3, 12]
    assert sorted(path.parent.name for path in tmp_path.glob("reports/*/report.html")) == list(
        before
    )


def test_inputs_versions_the_index_and_truth(tmp_path):
    claims = pd.read_csv(HEADQUARTERS)
    write_deltalake(tmp_path / "claims", claims)
    write_deltalake(
        tmp_path / "claims", claims[claims.source == "S3"].reset_index(drop=True), mode="overwrite"
    )
    write_deltalake(tmp_path / "include", pd.DataFrame({"source": ["S3"]}))
    done = python(IN_ONE_SESSION, tmp_path, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    error, indexed, latest, first = json.loads(done.stdout)
    assert (picks(indexed), picks(latest), len(picks(first))) == (["S3"], ["S3"], 4)
    assert [[each["version"] for each in summary["inputs"]] for summary in (latest, first)] == [
        [1, 0],
        [0],
    ]
    assert "version 9" in error
    assert len(table(tmp_path / "truth")) == 14
    assert len(table(next(tmp_path.glob("index/*/postings")))) == 4


def test_local_jars_serve_a_closed_network(tmp_path):
    write_deltalake(tmp_path / "claims", pd.read_csv(HEADQUARTERS))
    resolved = python(
        "import srcsel, sys; from pyspark import SparkContext as S; srcsel.select(sys.argv[1]); "
        "print(S.getOrCreate().getConf().get('spark.jars'))",
        tmp_path / "claims",
    )
    jars = [
        word
        for jar in resolved.stdout.strip().split(",")
        for word in ("--delta-jars", jar.removeprefix("file://"))
    ]
    (tmp_path / "ivy.xml").write_text(
        "<ivysettings><settings defaultResolver='none'/>"
        "<resolvers><chain name='none'/></resolvers></ivysettings>"
    )
    (tmp_path / "spark-defaults.conf").write_text(
        f"spark.jars.ivySettings {tmp_path}/ivy.xml\nspark.jars.ivy {tmp_path}/ivy\n"
    )
    closed = {**ENVIRONMENT, "SPARK_CONF_DIR": str(tmp_path)}
    failed = run("select", tmp_path / "claims", env=closed)
    assert (failed.returncode, failed.stderr.count("\n")) == (2, 1)
    assert "--delta-jars" in failed.stderr
    assert summary_of("select", tmp_path / "claims", *jars, env=closed)["cost"] == 4


def test_a_session_without_delta_is_explained(spark, tmp_path):
    with pytest.raises(srcsel.SrcselError, match=r"without Delta.*--packages io\.delta"):
        srcsel.select(HEADQUARTERS, out=tmp_path, format="delta", spark=spark)


def test_somebody_elses_table_is_left_alone(select, tmp_path):
    write_deltalake(tmp_path / "runs", pd.DataFrame({"run_id": ["mine"]}))
    with pytest.raises(srcsel.SrcselError, match="srcsel did not write it"):
        select(HEADQUARTERS, out=tmp_path, format="delta")
    assert DeltaTable(tmp_path / "runs").version() == 0

import os
import sys

import pytest

import srcsel
from srcsel.commands.run import Run
from srcsel.engine import choice
from srcsel.options.base import RunOptions
from srcsel.options.commands import SelectOptions
from tests.deployment.processes import python
from tests.support import HEADQUARTERS, picks, summary_of

BOTH_ORDERS = """
import sys, srcsel
from pyspark.sql import SparkSession, functions

def classic():
    spark = SparkSession.builder.master("local[1]").config("spark.ui.enabled", False).getOrCreate()
    print(spark.range(3).select(functions.col("id") + 1).rdd.count())
    return spark

def job():
    result = srcsel.select(sys.argv[1], solver="greedy")
    assert result.to_spark().count() == len(result.answers)
    print(result.summary["engine"])

job()
spark = classic()
job()
spark.stop()
job()
classic()
"""


@pytest.fixture
def engine_for(monkeypatch):
    monkeypatch.setattr("srcsel.engine.choice.callers_session", lambda: None)
    return lambda **options: Run(SelectOptions(**options), None, None).engine.name


@pytest.mark.parametrize(
    "options",
    [
        {"master": "local"},
        {"master": "local", "engine": "spark"},
        {"remote": "sc://127.0.0.1:1"},
        {"claims": ["a.csv", "delta:b"]},
        {"costs": "table:prices"},
        {"gold": "hdfs:///gold.csv"},
        {"index": "s3a://bucket/index"},
        {"out": "viewfs://cluster/out"},
        {"out": "delta:out"},
        {"out": "out", "format": "delta"},
    ],
)
def test_what_needs_spark_gets_it(engine_for, options):
    assert engine_for(**options) == "spark"


@pytest.mark.parametrize("variable", ["PYSPARK_GATEWAY_PORT", "HADOOP_CONF_DIR"])
def test_a_clusters_surroundings_mean_spark(engine_for, monkeypatch, variable):
    assert engine_for(claims=["a.csv", "file:///b.csv", "C:/c.csv"], out="out") == "local"
    monkeypatch.setenv(variable, "1")
    assert engine_for() == "spark"


def test_the_local_engine_needs_no_sail(engine_for, monkeypatch):
    monkeypatch.setattr(choice, "find_spec", lambda name: None)
    assert engine_for() == "local"


@pytest.mark.parametrize("name", ["local", "sail"])
def test_an_engine_that_is_named_is_used(engine_for, name):
    assert engine_for(engine=name, claims=["delta:b"], out="out", format="delta") == name


def test_a_catalog_table_needs_a_session(select, monkeypatch):
    monkeypatch.setattr("srcsel.engine.spark.sail.is_started", lambda: False)
    with pytest.raises(srcsel.SrcselError, match="needs `engine='spark'`"):
        select("table:claims")


def test_an_active_session_is_used(spark):
    assert Run(RunOptions(), None, None).engine.name == "spark"
    assert srcsel.select(HEADQUARTERS, engine="local").summary["engine"] == "local"


def test_the_default_needs_no_java():
    summary = summary_of("select", HEADQUARTERS, env={"PATH": os.path.dirname(sys.executable)})
    assert (summary["engine"], sorted(picks(summary))) == ("local", ["S1", "S4", "S5", "S7"])


@pytest.mark.deployment
def test_embedded_and_classic_sessions_share_a_process():
    done = python(BOTH_ORDERS, HEADQUARTERS)
    assert done.stdout.split() == ["local", "3", "spark", "local", "3"], done.stderr


@pytest.mark.deployment
def test_the_connection_is_closed_before_threads_are_stopped():
    done = python(
        "import atexit; from srcsel.engine.spark import sail; "
        "atexit.register(lambda: print(spark.is_stopped)); "
        "spark = sail.session(); spark.range(1).collect()"
    )
    assert (done.returncode, done.stdout) == (0, "True\n"), done.stderr

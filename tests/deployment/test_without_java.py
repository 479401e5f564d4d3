"""`--engine sail`, Delta and `to_spark()` where there is no Java."""

import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from deltalake import DeltaTable, write_deltalake

from tests.deployment.processes import free_port
from tests.support import HEADQUARTERS, picks, summary_of

pytestmark = pytest.mark.deployment

NO_JAVA = {"PATH": os.path.dirname(sys.executable)}

START = """
import gc, json, os, signal, sys, time
import srcsel

signal.signal(signal.SIGINT, signal.default_int_handler)
GOAL = {"budget": 2, "solver": "greedy"}
result = srcsel.select(sys.argv[1], **GOAL)

def ctrl_c_works():
    try:
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(60)
    except KeyboardInterrupt:
        return True
    return False
"""

FRAMES_AND_TABLES = """
import pandas as pd

spark = result.to_spark().sparkSession
srcsel.select(sys.argv[1], **GOAL).to_spark().createOrReplaceTempView("answers")
gc.collect()
spark.createDataFrame(pd.read_csv(sys.argv[1])).createOrReplaceTempView("claims")
spark.sql(f"CREATE TABLE stored USING delta LOCATION '{sys.argv[2]}'")
given_back = result.to_spark().selectExpr("explode(sources) AS source", "item", "value")
print(json.dumps([
    ctrl_c_works(),
    spark.table("answers").count() == len(result.answers),
    sorted(srcsel.select(given_back, **GOAL).sources),
    srcsel.select("table:claims", engine="sail", **GOAL).sources,
    srcsel.select("table:stored", engine="sail", **GOAL).sources,
]))
"""

LARGE = """
import pyarrow as pa

values = [os.urandom(5000).hex() for _ in range(14_000)]
claims = pa.table({"source": ["a", "b"] * 7000, "item": range(14_000), "value": values})
truth = srcsel.discover_truth(claims, truth="vote", normalize="exact")
frame = truth.to_spark()
frame.createOrReplaceTempView("truth")
spark, given_back = frame.sparkSession, frame.selectExpr("'a' AS source", "item", "value")
again = srcsel.discover_truth(given_back, truth="vote", normalize="exact")
del frame, given_back
gc.collect()
size = spark.sql("SELECT sum(length(value)) FROM truth").first()[0]
print(json.dumps([size, sorted(again.to_pandas().value) == sorted(values)]))
"""

THREADS_THEN_A_FORK = """
from concurrent.futures import ThreadPoolExecutor

first, second = ThreadPoolExecutor(2).map(lambda _: result.to_spark(), range(2))
found = [first.sparkSession is second.sparkSession, first.count() > 0, ctrl_c_works()]
if not (child := os.fork()):
    try:
        result.to_spark()
    except srcsel.SrcselError as error:
        os._exit("fork" not in str(error) or srcsel.select(sys.argv[1], **GOAL).cost != 2)
    os._exit(1)
print(json.dumps([*found, os.waitpid(child, 0)[1]]))
"""


def printed(code, *arguments, **environment):
    done = subprocess.run(
        [sys.executable, "-c", START + code, HEADQUARTERS, *arguments],
        capture_output=True,
        text=True,
        env=NO_JAVA | environment,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_delta_in_and_out_with_an_index_between(tmp_path):
    write_deltalake(tmp_path / "claims", pd.read_csv(HEADQUARTERS))
    on = ("--engine", "sail", "--format", "delta")
    summary_of("index", f"delta:{tmp_path}/claims", "--out", tmp_path / "index", *on, env=NO_JAVA)
    query = ("--index", tmp_path / "index", "--budget", 2, "--out", tmp_path / "out")
    summary = summary_of("select", *query, *on, env=NO_JAVA)
    assert (summary["engine"], picks(summary)) == ("sail", ["S1", "S2"])
    rows = DeltaTable(tmp_path / "out/selection").to_pyarrow_table()
    assert rows["source"].to_pylist() == ["S1", "S2"]


def test_frames_views_and_tables_behind_a_dead_proxy(tmp_path):
    write_deltalake(tmp_path, pd.read_csv(HEADQUARTERS))
    found = printed(FRAMES_AND_TABLES, tmp_path, http_proxy=f"http://127.0.0.1:{free_port()}")
    assert found == [True, True, *[["S1", "S2"]] * 3]


def test_a_table_above_the_message_limit():
    assert printed(LARGE) == [140_000_000, True]


def test_a_start_from_two_threads_and_then_a_fork():
    assert printed(THREADS_THEN_A_FORK) == [True, True, True, 0]

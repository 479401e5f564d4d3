import logging
from contextlib import closing

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyspark.errors import AnalysisException

import srcsel
from srcsel.core.block import Block
from srcsel.engine.blocks import EngineBlocks
from srcsel.engine.local.engine import LocalEngine
from srcsel.engine.spark.engine import SparkEngine
from srcsel.engine.spark.session import SparkChoice, has_delta
from tests.deployment.processes import SPARK_HOME, daemon, free_port
from tests.support import BOOK, HEADQUARTERS, run

pytestmark = pytest.mark.deployment


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    port = free_port()
    command = [
        SPARK_HOME / "bin/spark-submit",
        "--master",
        "local[2]",
        "--class",
        "org.apache.spark.sql.connect.service.SparkConnectServer",
    ]
    for setting in (
        f"connect.grpc.binding.port={port}",
        "connect.grpc.binding.address=127.0.0.1",
        "ui.enabled=false",
        "sql.shuffle.partitions=2",
    ):
        command += ["--conf", f"spark.{setting}"]
    with daemon(
        command, tmp_path_factory.mktemp("connect") / "server.log", "Spark Connect server started"
    ):
        yield f"sc://127.0.0.1:{port}"
        srcsel.engine.spark.engine.stop_own_sessions()


def test_three_engines_agree_on_book(spark, server, data):
    book, engines = (
        data / "book/book.txt",
        [{"spark": spark}, {"remote": server}, {"engine": "local"}],
    )
    classic, *others = (
        srcsel.select(book, similarity="words", driver_claims=20_000, **BOOK, **engine)
        for engine in engines
    )
    truths = [
        srcsel.discover_truth(book, similarity="words", **BOOK, **engine).to_pandas()
        for engine in engines
    ]
    for selection, truth in zip(others, truths[1:], strict=True):
        assert selection.selected == classic.selected
        pd.testing.assert_frame_equal(selection.answers, classic.answers, check_exact=True)
        pd.testing.assert_frame_equal(truth, truths[0], check_exact=True)


def test_the_callers_own_connect_session(server, tmp_path):
    from pyspark.sql.connect.session import SparkSession

    session = SparkSession.builder.remote(server).create()
    try:
        settings, claims = session.conf.getAll, session.read.csv(str(HEADQUARTERS), header=True)
        index = srcsel.build_index(claims, tmp_path)
        result = srcsel.select(index=index, rho=0.9, driver_claims=10, spark=session)
        assert sorted(result.sources) == ["S1", "S4", "S7"]
        assert (session.conf.getAll, claims.count()) == (settings, 32)
    finally:
        session.stop()


def test_a_server_that_is_not_there():
    done = run("select", HEADQUARTERS, "--remote", f"sc://127.0.0.1:{free_port()}/;token=hunter2")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "No Spark Connect server answers" in done.stderr
    assert "hunter2" not in done.stderr


def test_an_index_where_the_server_has_its_own_folders(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    srcsel.build_index(HEADQUARTERS, "index", engine="local")
    srcsel.build_index(HEADQUARTERS, "index", remote=server)
    assert srcsel.select(index="index", engine="local").summary["counts"]["claims"] == 32

    def content():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    # One path, but another folder in each process, as on two machines.
    before, unshared = content(), "/proc/self/cwd/index"
    with pytest.raises(srcsel.SrcselError, match="not shared with the Spark Connect server"):
        srcsel.build_index(HEADQUARTERS, unshared, remote=server)
    assert content() == before
    monkeypatch.setattr(SparkEngine, "require_shared", lambda *_: None)
    with pytest.raises(srcsel.SrcselError, match="not to be seen from here"):
        srcsel.build_index(HEADQUARTERS, unshared, remote=server)
    assert content() == before


def blocks_on(engine, count):
    """Each with one source, in a task of its own."""
    rows = [
        {"bucket": at, "value": Block.from_claims(*np.array([[at], [at]]))} for at in range(count)
    ]
    records = engine.spread(pa.table({"id": range(count)}), count).records(
        lambda batches: (rows[at] for batch in batches for at in batch["id"].to_pylist()), "value"
    )
    return EngineBlocks(engine, records, count, 0, np.zeros(count + 1, np.int64))


@pytest.mark.parametrize("on", ["connect", "local"])
def test_a_state_and_a_result_above_the_message_limit(server, on):
    state = np.random.default_rng(0).integers(2**63, size=135_000_000 // 8)
    engine = SparkEngine(SparkChoice(remote=server)) if on == "connect" else LocalEngine()
    with closing(engine):
        found = blocks_on(engine, 1).fold(lambda block, state: state ^ len(block), np.add, state)
    assert np.array_equal(found, state ^ 1)


def test_results_above_the_default_result_size(server):
    tasks, entries = 18, 8_000_000
    assert tasks * entries * 8 > 1 << 30
    with closing(SparkEngine(SparkChoice(remote=server))) as engine:
        counts = blocks_on(engine, tasks).claim_counts(entries)
    assert counts.nbytes == entries * 8
    assert (counts[:tasks].tolist(), counts.sum()) == ([1] * tasks, tasks)


def test_a_server_that_allows_no_cache_and_hides_its_settings(server, select, monkeypatch, caplog):
    """As Databricks serverless, by its list of limitations."""
    from pyspark.sql.connect.conf import RuntimeConf

    def refuse(*_, **__):
        raise AnalysisException("[NOT_SUPPORTED_WITH_SERVERLESS]")

    def setting(self, name, *default, get=RuntimeConf.get):
        hidden = name in ("spark.sql.extensions", "spark.sql.sources.default")
        return (
            refuse() if hidden or name.startswith("spark.executor") else get(self, name, *default)
        )

    options = {"truth": "vote", "solver": "greedy", "budget": 2, "driver_claims": 20}
    expected = select(HEADQUARTERS, **options).selected
    monkeypatch.setattr("pyspark.sql.connect.dataframe.DataFrame.persist", refuse)
    monkeypatch.setattr(RuntimeConf, "get", setting)
    monkeypatch.setattr(logging.getLogger("srcsel"), "propagate", True)
    assert srcsel.select(HEADQUARTERS, remote=server, **options).selected == expected
    # A set, since pytest captures a record twice if an earlier test turned propagation off.
    assert len({each for each in caplog.records if "No cache" in each.message}) == 1
    with closing(SparkEngine(SparkChoice(remote=server))) as engine:
        assert has_delta(engine.spark)

import pandas as pd
import pytest

import srcsel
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
        srcsel.engine.engine.stop_own_sessions()


def test_three_engines_agree_on_book(spark, server, data):
    book, engines = (
        data / "book/book.txt",
        [{"spark": spark}, {"remote": server}, {"engine": "sail"}],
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

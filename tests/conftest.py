import os
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pytest

import srcsel

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"


@pytest.fixture(scope="session")
def spark():
    """The one classic session. As a user's would, it has none of srcsel's settings."""
    from pyspark.sql import SparkSession

    os.environ["PYSPARK_PYTHON"] = sys.executable
    session = (
        SparkSession.builder.master("local[2]")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.sql.shuffle.partitions", "1")
        .config("spark.driver.extraJavaOptions", "-XX:TieredStopAtLevel=1")
        .getOrCreate()
    )
    yield session
    session.stop()


@pytest.fixture
def select():
    """End to end on the local engine, though a Spark session may be active."""
    return partial(srcsel.select, engine="local")


@pytest.fixture
def truth():
    return partial(srcsel.discover_truth, engine="local")


@pytest.fixture
def in_shards(monkeypatch):
    """`with in_shards(claims):` treats any input as a tall one, in shards of so many claims."""

    @contextmanager
    def sharded(claims=300, sample=None):
        with monkeypatch.context() as patch:
            patch.setattr("srcsel.commands.stages.SAMPLE_CLAIMS", 0)
            patch.setattr("srcsel.index.scan.Scan.is_tall", True)
            patch.setattr("srcsel.index.saved.StoredIndex.is_tall", True)
            patch.setattr("srcsel.index.by_item.SHARD_CLAIMS", claims)
            if sample:
                patch.setattr("srcsel.index.sampling.SAMPLE_CLAIMS", sample)
                patch.setattr("srcsel.index.sampling._CLAIMS_OF_A_SMALL_SOURCE", 10)
            yield

    return sharded


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("SRCSEL_DATA"):
        pytest.skip("SRCSEL_DATA does not name the folder of public data sets")
    return Path(os.environ["SRCSEL_DATA"])


@pytest.fixture
def write(tmp_path):
    def written(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return written


@pytest.fixture
def remote(spark, tmp_path):
    """`tmp_path` through a Hadoop file system that nothing but Spark can read."""
    name = tmp_path.name.lower().replace("_", "-")
    settings = spark.sparkContext._jsc.hadoopConfiguration()
    settings.set(f"fs.viewfs.mounttable.{name}.link./data", tmp_path.as_uri())
    return f"viewfs://{name}/data"


@pytest.fixture
def keep_sessions(monkeypatch):
    """For the command line in this process, which would otherwise stop srcsel's own Spark."""
    monkeypatch.setattr("srcsel.engine.spark.engine.stop_own_sessions", lambda: None)

import re
import sys

import pytest

import srcsel
from srcsel.engine.spark import versions
from tests.support import HEADQUARTERS, ROOT


@pytest.fixture
def pyspark_is(monkeypatch):
    return lambda version: monkeypatch.setattr("pyspark.__version__", version)


def test_an_old_pyspark_is_named(pyspark_is, select):
    pyspark_is("3.4.4")
    assert select(HEADQUARTERS, budget=1).sources == ["S1"]
    with pytest.raises(srcsel.SrcselError, match=r"needs Spark 3\.5 to 4\.2.* 3\.4\.4"):
        select(HEADQUARTERS, engine="spark")


def test_a_server_may_be_newer_but_not_older(pyspark_is):
    pyspark_is("4.1.2")
    for server in ("4.1.0", "4.2.0-amzn-0"):
        versions.check_server(server)
    with pytest.raises(srcsel.SrcselError, match=r"4\.1\.2.*4\.0\.1.*==4\.0\.\*"):
        versions.check_server("4.0.1")


@pytest.mark.parametrize(
    ("spark", "scala", "package"),
    [
        ("3.5.1-amzn-0", "2.12", "io.delta:delta-spark_2.12:3.2.0"),
        ("3.5.10", "2.13", "io.delta:delta-spark_2.13:3.3.3"),
        ("4.0.0", "2.13", "io.delta:delta-spark_2.13:4.0.0"),
        ("4.0.5", "2.13", "io.delta:delta-spark_4.0_2.13:4.4.1"),
        ("4.2.0", "2.13", "io.delta:delta-spark_4.2_2.13:4.4.1"),
        ("4.2.1", "2.13", None),
    ],
)
def test_delta_goes_with_spark_and_its_scala(write, tmp_path, monkeypatch, spark, scala, package):
    write(f"jars/spark-core_{scala}-{spark}.jar", "")
    monkeypatch.setenv("SPARK_HOME", str(tmp_path))
    assert versions.delta_package(spark) == package


def test_another_spark_in_spark_home_is_named(write, tmp_path, monkeypatch, pyspark_is):
    write("jars/spark-core_2.12-3.5.1.jar", "")
    monkeypatch.setenv("SPARK_HOME", str(tmp_path))
    pyspark_is("3.5.4")
    versions.check_spark_home()
    pyspark_is("4.2.0")
    with pytest.raises(srcsel.SrcselError, match=r"SPARK_HOME holds Spark 3\.5\.1"):
        versions.check_spark_home()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"NumPy": "1.24.4"}, "have NumPy 1.24.4"),
        ({"PyArrow": "8.0.0"}, "have PyArrow 8.0.0"),
        ({"srcsel": ""}, "lack srcsel"),
        ({"srcsel": "0.0.1"}, "have srcsel 0.0.1"),
    ],
)
def test_what_executors_lack_is_named(fault, message):
    oldest = {"NumPy": "1.26.0", "PyArrow": "15.0.0", "srcsel": srcsel.__version__}
    versions.judge_executors(oldest)
    with pytest.raises(srcsel.SrcselError, match=message):
        versions.judge_executors(oldest | fault)


def test_what_spark_3_5_lacks_is_used_in_one_place():
    new = re.compile(r"\.(toArrow|applyInArrow|createDataFrame)\(")
    paths = (ROOT / "srcsel").rglob("*.py")
    assert [path.name for path in paths if new.search(path.read_text())] == ["arrow.py"]


def test_spark_3_5_without_distutils_is_told_what_to_install(pyspark_is, monkeypatch):
    monkeypatch.setitem(sys.modules, "distutils", None)
    pyspark_is("4.0.0")
    versions.check_pyspark()
    pyspark_is("3.5.0")
    with pytest.raises(srcsel.SrcselError, match=r"3\.5\.0 needs distutils.*Install setuptools"):
        versions.check_pyspark()

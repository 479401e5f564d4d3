"""Spark 3.5 and 4.0, with executors that have only NumPy 1.26 and PyArrow 15, against Spark 4.2."""

import json
import subprocess
import sys

import pytest

from srcsel.shipping import write_zip
from tests.deployment import installs, same_everywhere
from tests.deployment.processes import ENVIRONMENT, TWO_EXECUTORS, bare_python, spark_submit
from tests.support import HEADQUARTERS, ROOT

pytestmark = [pytest.mark.deployment, pytest.mark.lengthy]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    same_everywhere.write_inputs(folder := tmp_path_factory.mktemp("inputs"))
    return folder


@pytest.fixture(scope="module")
def expected(inputs, spark, tmp_path_factory):
    return same_everywhere.results(inputs, tmp_path_factory.mktemp("expected"), spark=spark)


def test_an_install_leaves_the_images_own_libraries():
    packages = installs.packages_of(installs.stock_image())
    for name, version in installs.STOCK.items():
        assert (packages / f"{name}-{version}.dist-info").exists()
    assert list(packages.glob("delta_spark-3.*"))


@pytest.mark.parametrize("version", ["3.5", "4.0"])
def test_on_separate_executors(version, inputs, expected, tmp_path):
    stock = installs.stock_image()
    # Under 4.0 the driver has this environment's NumPy 2, whose pickles the executors must read.
    home, driver = installs.packages_of(stock) / "pyspark", stock / "bin/python"
    if version == "4.0":
        home, driver = installs.spark_4_0() / "pyspark", sys.executable
    settings = {
        "master": TWO_EXECUTORS,
        "pyspark.driver.python": driver,
        "pyspark.python": bare_python(tmp_path / "bare", installs.packages_of(stock)),
        "sql.shuffle.partitions": 2,
    }
    job = "--py-files", write_zip(tmp_path / "srcsel.zip"), same_everywhere.__file__
    done = spark_submit(tmp_path, settings, *job, inputs, tmp_path, home=home)
    assert done.returncode == 0, done.stdout
    assert json.loads((tmp_path / "results.json").read_text()) == expected


def test_without_spark_beside_pyspark_3_5(inputs, expected, tmp_path):
    command = [installs.stock_image() / "bin/python", same_everywhere.__file__, inputs, tmp_path]
    environment = {**ENVIRONMENT, "PYTHONPATH": str(ROOT), "SPARK_HOME": "no Spark is started"}
    through_sail = "import srcsel, sys; assert srcsel.select(sys.argv[1]).to_spark().count() > 0"
    for each in (command, [command[0], "-c", through_sail, HEADQUARTERS]):
        done = subprocess.run(each, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "results.json").read_text()) == expected

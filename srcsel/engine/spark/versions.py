"""Which versions go together. A mismatch is named at the start; later it would fail obscurely."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

import srcsel
from srcsel.core.errors import SetupError
from srcsel.engine.spark.arrow import collect

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

log = logging.getLogger("srcsel")

_OLDEST_SPARK, _NEWEST_SPARK = (3, 5), (4, 2)
_OLDEST_ON_EXECUTORS = {"NumPy": "1.26", "PyArrow": "15"}
_DELTA = (
    ((4, 2, 1), None),
    ((4, 0, 1), "delta-spark_{spark}_2.13:4.4.1"),
    ((4, 0, 0), "delta-spark_2.13:4.0.0"),
    ((3, 5, 3), "delta-spark_{scala}:3.3.3"),
    ((3, 5, 0), "delta-spark_{scala}:3.2.0"),
)
"""The Delta release for each Spark version and later ones, as delta-spark's releases require."""


def numbers(version: str) -> tuple[int, ...]:
    """Return a version's numbers, without a vendor's ending such as that of 3.5.1-amzn-0."""
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def pyspark_version() -> str:
    import pyspark

    return pyspark.__version__


def least_java() -> int:
    return 17 if numbers(pyspark_version()) >= (4,) else 8


def _jars() -> tuple[str, str] | None:
    """Return the versions of Scala and of Spark that a JVM started from here would have."""
    import pyspark

    home = Path(os.environ.get("SPARK_HOME") or Path(pyspark.__file__).parent)
    for jar in home.glob("jars/spark-core_*-*.jar"):
        scala, _, spark = jar.stem.removeprefix("spark-core_").partition("-")
        return scala, spark
    return None


def check_pyspark() -> None:
    version = pyspark_version()
    if numbers(version) < _OLDEST_SPARK:
        raise SetupError(f"srcsel needs Spark 3.5 to 4.2, and PySpark here is {version}.")
    if numbers(version) < (4,) and not find_spec("distutils"):
        raise SetupError(
            f"PySpark {version} needs distutils, which Python has lacked since 3.12. "
            "Install setuptools, which supplies it."
        )
    if numbers(version)[:2] > _NEWEST_SPARK:
        log.warning("PySpark here is %s. srcsel has been tested up to 4.2.", version)


def check_spark_home() -> None:
    jars, version = _jars(), pyspark_version()
    if jars and numbers(jars[1])[:2] != numbers(version)[:2]:
        raise SetupError(
            f"PySpark here is {version}, but SPARK_HOME holds Spark {jars[1]}. Use spark-submit, "
            f"unset SPARK_HOME, or install {_requirement(jars[1])}."
        )


def check_server(server: str) -> None:
    """Fail if the Connect server is too old: it understands older clients, but not newer ones."""
    client = pyspark_version()
    if numbers(server) < _OLDEST_SPARK:
        raise SetupError(f"srcsel needs Spark 3.5 to 4.2, and the server runs {server}.")
    if numbers(client)[:2] > numbers(server)[:2]:
        raise SetupError(
            f"PySpark here is {client}, which is newer than the Connect server's Spark {server}. "
            f"Install {_requirement(server)}."
        )


def _requirement(version: str) -> str:
    return "'pyspark[connect]=={}.{}.*'".format(*numbers(version))


def delta_package(spark_version: str) -> str | None:
    """Return the Maven coordinates of the Delta that works with this Spark, or None."""
    spark, jars = numbers(spark_version), _jars()
    name = next((name for oldest, name in _DELTA if spark >= oldest), None)
    scala = jars[0] if jars and numbers(jars[1])[:2] == spark[:2] else "2.12"
    return name and "io.delta:" + name.format(spark=f"{spark[0]}.{spark[1]}", scala=scala)


def check_executors(spark: SparkSession) -> None:
    # Nested, so that it is sent whole and runs where srcsel is missing.
    def versions(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        import numpy

        for _ in batches:
            try:
                own = __import__("srcsel").__version__
            except ModuleNotFoundError:
                own = ""
            found = {"NumPy": [numpy.__version__], "PyArrow": [pa.__version__], "srcsel": [own]}
            yield pa.RecordBatch.from_pydict(found)

    schema = "NumPy string, PyArrow string, srcsel string"
    try:
        rows = collect(spark.range(1, numPartitions=1).mapInArrow(versions, schema))
    except Exception as error:
        if found := re.search(r"Python in worker has different version.*?\d\.\d+,", str(error)):
            raise SetupError(f"{found[0]} and the two must be the same.") from error
        if found := re.search(r"No module named '(numpy|pyarrow)", str(error)):
            raise SetupError(
                f"The executors lack {found[1]}. They need NumPy and PyArrow."
            ) from error
        raise
    judge_executors(rows.to_pylist()[0])


def judge_executors(found: dict[str, str]) -> None:
    for name, oldest in _OLDEST_ON_EXECUTORS.items():
        if numbers(found[name]) < numbers(oldest):
            raise SetupError(
                f"The executors have {name} {found[name]}, and need {oldest} or newer."
            )
    if found["srcsel"] != srcsel.__version__:
        fault = f"have srcsel {found['srcsel']}" if found["srcsel"] else "lack srcsel"
        raise SetupError(
            f"The executors {fault}, and the driver has {srcsel.__version__}. Make its zip with "
            "`python -m srcsel.shipping srcsel.zip` and pass it with --py-files."
        )

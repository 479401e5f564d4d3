"""Whether a session has Delta, and what its failures mean."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from srcsel.core.errors import SetupError, first_line
from srcsel.engine.spark import session, versions

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def _package(spark: SparkSession) -> str:
    return versions.delta_package(spark.version) or "io.delta:delta-spark_…"


def require_delta(spark: SparkSession) -> None:
    if not session.has_delta(spark):
        settings = session.delta_settings([], resolve=False)
        raise SetupError(
            f"This Spark session was started without Delta. Start it with --packages "
            f"{_package(spark)} and --conf spark.sql.extensions="
            f"{settings['spark.sql.extensions']} --conf spark.sql.catalog.spark_catalog="
            f"{settings['spark.sql.catalog.spark_catalog']}, or let srcsel start it and write the "
            "location as delta:PATH."
        )


@contextmanager
def explained(spark: SparkSession, failure: Callable[[str], Exception]) -> Iterator[None]:
    from pyspark.errors import PySparkException

    try:
        yield
    except Exception as error:
        if re.search(
            r"NoSuchMethodError|NoClassDefFoundError|ClassNotFound|DATA_SOURCE_NOT_FOUND",
            str(error),
        ):
            raise SetupError(
                f"Delta's jars are missing, or do not match Spark {spark.version}. Give "
                f"spark-submit --packages {_package(spark)}, or srcsel its `delta_jars`."
            ) from error
        if isinstance(error, PySparkException):
            raise failure(first_line(error)) from error
        raise

"""Whether the engine has Delta, and what its failures mean."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from srcsel.core.errors import SetupError, first_line
from srcsel.engine import session, versions
from srcsel.engine.engine import Engine
from srcsel.engine.storage import Storage


def _package(engine: Engine) -> str:
    return versions.delta_package(engine.spark.version) or "io.delta:delta-spark_…"


def require_delta(engine: Engine) -> None:
    engine.wants_delta = True
    if not engine.is_sail and not session.has_delta(engine.spark):
        settings = session.delta_settings([], resolve=False)
        raise SetupError(
            f"This Spark session was started without Delta. Start it with --packages "
            f"{_package(engine)} and --conf spark.sql.extensions="
            f"{settings['spark.sql.extensions']} --conf spark.sql.catalog.spark_catalog="
            f"{settings['spark.sql.catalog.spark_catalog']}, or let srcsel start it and write the "
            "location as delta:PATH."
        )


@contextmanager
def explained(engine: Engine, failure: Callable[[str], Exception]) -> Iterator[None]:
    from pyspark.errors import PySparkException

    try:
        yield
    except Exception as error:
        if re.search(
            r"NoSuchMethodError|NoClassDefFoundError|ClassNotFound|DATA_SOURCE_NOT_FOUND",
            str(error),
        ):
            raise SetupError(
                f"Delta's jars are missing, or do not match Spark {engine.spark.version}. Give "
                f"spark-submit --packages {_package(engine)}, or srcsel its `delta_jars`."
            ) from error
        if isinstance(error, PySparkException):
            raise failure(first_line(error)) from error
        raise


def versions_of(storage: Storage, path: str) -> list[int]:
    names = (child.name for child in storage.children(f"{path}/_delta_log"))
    return [int(name[:20]) for name in names if re.fullmatch(r"\d{20}\.json", name)]

"""Which engine a run gets, and which session a result's DataFrame goes to."""

from __future__ import annotations

import os
from contextlib import closing
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from srcsel.core.tables import ResultTable
from srcsel.engine.engine import Engine
from srcsel.engine.local.engine import LocalEngine
from srcsel.engine.spark import sail
from srcsel.engine.spark.engine import SparkEngine, callers_session
from srcsel.engine.spark.session import SparkChoice, under_spark_submit

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def engine_for(
    name: str, choice: SparkChoice, spark: Any = None, remote_files: bool = False
) -> Engine:
    """Return the engine of this name, unless a session is given.

    `auto` is the local engine, except where the job or its surroundings call for Spark.
    """
    if spark is not None:
        return LocalEngine() if sail.is_own(spark) else SparkEngine(choice, spark)
    if name in ("local", "sail"):
        return LocalEngine(name)
    needed = choice.master or choice.remote or choice.wants_delta or remote_files
    return SparkEngine(choice) if name == "spark" or needed or _spark_is_near() else LocalEngine()


def _spark_is_near() -> bool:
    # With Hadoop's settings, even a plain path may be on the cluster.
    return bool(callers_session() or under_spark_submit() or "HADOOP_CONF_DIR" in os.environ)


def in_session(table: ResultTable, spark: Any) -> DataFrame:
    """Return a result table as a DataFrame: of `spark`, else of the session that made it, else of
    the active one, else of an embedded Sail, which needs no Java."""
    made_by = getattr(table, "engine", None)
    if isinstance(made_by, SparkEngine) and spark in (None, made_by.spark):
        return made_by.frame(table)
    if sail.is_own(spark) or (spark is None and not _spark_is_near() and find_spec("pysail")):
        return sail.frame_of(table)
    with closing(SparkEngine(SparkChoice(), spark)) as engine:
        return engine.frame(table)

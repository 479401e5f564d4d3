"""Delta and catalog tables as inputs."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from srcsel.core.errors import InputError
from srcsel.core.locations import TableReference
from srcsel.engine.delta import explained, require_delta, versions_of
from srcsel.engine.engine import Engine
from srcsel.engine.storage import Storage
from srcsel.engine.tables import uri_to_read
from srcsel.read.nested import spark_name

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def read_table(engine: Engine, reference: TableReference) -> tuple[DataFrame, int | None]:
    """Return the table pinned to one version, so that all scans agree, and that version."""
    if reference.kind == "delta":
        require_delta(engine)
    spark, version = engine.spark, reference.version
    with explained(engine, lambda reason: InputError(f"{reference.name} can't be read: {reason}")):
        if reference.kind == "table":
            parts = re.findall(r"`((?:[^`]|``)+)`|([^.`]+)", reference.name)
            name = spark_name(
                plain or quoted_part.replace("``", "`") for quoted_part, plain in parts
            )
            described = spark.sql(f"DESCRIBE TABLE EXTENDED {name}").collect()
            if version is None and any(
                (row[0], str(row[1]).lower()) == ("Provider", "delta") for row in described
            ):
                version = spark.sql(f"DESCRIBE HISTORY {name} LIMIT 1").collect()[0]["version"]
            reader = spark.read if version is None else spark.read.option("versionAsOf", version)
            frame = reader.table(name)
        else:
            storage, path = engine.locate(reference.name)
            version = _latest_version(storage, path, reference.name) if version is None else version
            frame = (
                spark.read.format("delta")
                .option("versionAsOf", version)
                .load(uri_to_read(engine, storage, path, "delta"))
            )
        frame.schema  # noqa: B018 (Connect reports a bad table only when asked about it)
    return frame, version


def _latest_version(storage: Storage, path: str, location: str) -> int:
    if not (versions := versions_of(storage, path)):
        raise InputError(f"{location} is not a Delta table.")
    return max(versions)

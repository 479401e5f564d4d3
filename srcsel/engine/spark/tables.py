"""Tables that Spark reads and writes itself, and whether it sees the files that the driver sees."""

from __future__ import annotations

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import pyarrow as pa

from srcsel.core.errors import first_line
from srcsel.core.nested import spark_name
from srcsel.engine.records import Batches
from srcsel.engine.spark.arrow import collect
from srcsel.engine.storage import Storage
from srcsel.engine.tables import delta_versions, parquet_files

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_SMALL_GROUP_BYTES = 4 << 20
"""1/32 of Parquet's default row group, so that a query of an index can skip most."""


def literal_uri(storage: Storage, path: str) -> str:
    """Return a plain file's address, escaped since Spark takes it for a pattern."""
    return storage.uri(re.sub(r"[\\*?\[\]{}]", r"\\\g<0>", path))


def catalog_name(name: str) -> str:
    """Return a table's name with each part quoted for SQL."""
    parts = re.findall(r"`((?:[^`]|``)+)`|([^.`]+)", name)
    return spark_name(plain or quoted.replace("``", "`") for quoted, plain in parts)


def table_at(spark: SparkSession, name: str, version: int | None) -> DataFrame:
    """Return a table of the catalog, at this version or its latest."""
    reader = spark.read if version is None else spark.read.option("versionAsOf", version)
    return reader.table(name)


def catalog_table(
    spark: SparkSession, name: str, version: int | None
) -> tuple[DataFrame, int | None]:
    """Return a table of the catalog and, if it is a Delta table, the version that it is read at."""
    name = catalog_name(name)
    described = spark.sql(f"DESCRIBE TABLE EXTENDED {name}").collect()
    if version is None and any(
        (row[0], str(row[1]).lower()) == ("Provider", "delta") for row in described
    ):
        version = spark.sql(f"DESCRIBE HISTORY {name} LIMIT 1").collect()[0]["version"]
    return table_at(spark, name, version), version


def write_table(
    frame: DataFrame, file_format: str, storage: Storage, path: str, skippable: bool
) -> None:
    """Write a new table, and fail unless the driver can then open its Parquet files."""
    from pyarrow import parquet

    writer = frame.write.format(file_format)
    if skippable:
        writer = writer.option("parquet.block.size", _SMALL_GROUP_BYTES)
    if file_format == "csv":
        return writer.option("header", True).save(storage.uri(path))
    writer.save(storage.uri(path))
    rows = 0
    for file in parquet_files(storage, path):
        try:
            with storage.open(file.path) as stream:
                rows += parquet.read_metadata(stream).num_rows
        except pa.ArrowInvalid as error:
            raise OSError(f"{file.path} does not read back: {first_line(error)}") from error
    if not rows and frame.take(1):
        raise OSError(f"the engine wrote {path}, but its rows are not to be seen from here")


def write_delta(
    frame: DataFrame, storage: Storage, path: str, partition: list[str], replace_where: str | None
) -> None:
    """Replace a Delta table, or those of its rows that fit a condition."""
    exists = bool(delta_versions(storage, path))
    writer = frame.write.format("delta").mode("overwrite" if exists else "append")
    if partition:
        writer = writer.partitionBy(*partition).option("mergeSchema", True)
    if exists and replace_where is not None:
        writer = writer.option("replaceWhere", replace_where)
    elif exists:
        writer = writer.option("overwriteSchema", True)
    writer.save(storage.uri(path))


def require_shared(
    spark: SparkSession, is_classic: bool, tasks: int, storage: Storage, folder: str
) -> None:
    """Fail unless the server and the executors see a file that the driver writes there."""
    # In the nearest folder that exists, so that a refusal leaves nothing behind.
    while storage.is_local and folder and storage.stat(folder) is None:
        folder = folder.rpartition("/")[0]
    probe = f"{folder}/srcsel-probe-{uuid.uuid4().hex}"
    with storage.create(probe) as stream:
        stream.write(b"probe\n")
    try:
        shared = is_classic or _server_reads(spark, storage, probe)
        if shared and storage.is_local:
            answers = spark.range(tasks, numPartitions=tasks).mapInArrow(
                partial(_sees, probe), "seen boolean"
            )
            shared = all(collect(answers)["seen"].to_pylist())
    finally:
        with suppress(OSError):
            storage.delete(probe)
    if not shared:
        others = "the executors" if is_classic else "the Spark Connect server"
        raise OSError(
            f"it is not shared with {others}, where the tables are written. Give `out` a place "
            "that both see, such as hdfs://…, s3a://… or a shared mount. Nothing was changed."
        )


def _server_reads(spark: SparkSession, storage: Storage, path: str) -> bool:
    try:
        return bool(spark.read.text(literal_uri(storage, path)).take(1))
    except Exception as error:
        if re.search("PATH_NOT_FOUND|FILE_NOT_EXIST|FileNotFound", str(error)):
            return False
        raise OSError(f"the server can't read there: {first_line(error)}") from error


def _sees(path: str, batches: Batches) -> Iterator[pa.RecordBatch]:
    for _ in batches:
        yield pa.RecordBatch.from_pydict({"seen": pa.array([os.path.exists(path)])})

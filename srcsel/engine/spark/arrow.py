"""Arrow tables into and out of a DataFrame, on Spark 3.5 as on Spark 4."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from srcsel.engine.tables import in_spark_types

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_ROWS_A_MESSAGE = 100_000
"""Rows sent at once: a few megabytes, far below gRPC's limit, and enough to hide the overhead."""


def collect(frame: DataFrame) -> pa.Table:
    """Return all rows of the DataFrame as an Arrow table on the driver."""
    # On the class, since a DataFrame takes an unknown attribute for a column's name.
    if hasattr(type(frame), "toArrow"):
        return frame.toArrow()
    from pyspark.sql.pandas.types import to_arrow_schema

    old: Any = frame  # of Spark 3.5, which the installed type hints don't describe
    if hasattr(type(old), "_collect_as_arrow"):
        batches = old._collect_as_arrow()
    else:
        client = old.sparkSession.client
        batches = client.to_table(old._plan.to_proto(client))[0].to_batches()
    if not batches:
        return to_arrow_schema(frame.schema).empty_table()
    return pa.Table.from_batches(batches).rename_columns(frame.columns)


def frame_of(spark: SparkSession, table: pa.Table) -> DataFrame:
    """Return the Arrow table as a DataFrame of this session."""
    from pyspark.sql import DataFrame
    from pyspark.sql.pandas.types import from_arrow_schema

    table = in_spark_types(table)
    schema = from_arrow_schema(table.schema)
    if hasattr(DataFrame, "toArrow"):
        return spark.createDataFrame(table, schema)
    # Spark 3.5 takes no Arrow table, and pandas would not keep null and NaN apart.
    messages = [[bytearray(batch.serialize())] for batch in table.to_batches(_ROWS_A_MESSAGE)]
    rows = spark.createDataFrame(messages, "message binary")
    return rows.mapInArrow(partial(_deserialized, table.schema), schema)


def _deserialized(schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for cell in batch.column(0):
            yield pa.ipc.read_record_batch(pa.py_buffer(cell.as_py()), schema)


def per_bucket(
    frame: DataFrame,
    function: Callable[[pa.Table], pa.Table],
    schema: str,
    partitions: int,
) -> DataFrame:
    frame = frame.repartition(partitions, "bucket")
    grouped = frame.groupBy("bucket")
    if hasattr(grouped, "applyInArrow"):
        # Spark goes by a function's signature and type hints; this one has nothing to misread.
        return grouped.applyInArrow(lambda table: function(table), schema)
    return frame.sortWithinPartitions("bucket").mapInArrow(partial(each_bucket, function), schema)


def each_bucket(
    function: Callable[[pa.Table], pa.Table], batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """Yield the rows that `function` makes of each bucket. The batches must be sorted by bucket."""

    def stretches() -> Iterator[pa.RecordBatch]:
        for batch in filter(len, batches):
            cuts = np.flatnonzero(np.diff(batch["bucket"].to_numpy())) + 1
            for start, end in pairwise([0, *cuts.tolist(), len(batch)]):
                yield batch.slice(start, end - start)

    for _, group in groupby(stretches(), lambda rows: rows["bucket"][0].as_py()):
        yield from function(pa.Table.from_batches(list(group))).to_batches()

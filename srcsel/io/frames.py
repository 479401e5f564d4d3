"""Inputs that Spark reads itself: DataFrames, large Parquet files, Delta and catalog tables."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from pyspark.sql import types

from srcsel.io.columns import Layout, nested_column

_REFERENCE = re.compile(r"(delta|table):(.+?)(?:@v(\d+))?")


@dataclass(frozen=True)
class TableReference:
    """`delta:PATH` or `table:NAME`, either with `@v7` for a version."""

    kind: str
    name: str
    version: int | None = None


def table_reference(location: str) -> TableReference | None:
    found = _REFERENCE.fullmatch(location)
    return (
        TableReference(found[1], found[2], int(found[3]) if found[3] else None) if found else None
    )


def identifier(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def literal(text: str) -> str:
    """Text in SQL, spelled in hex so that no setting or character can change its meaning."""
    return f"CAST(X'{text.encode().hex()}' AS string)"


def text_expression(column: str, kind: types.DataType) -> str:
    """The same text as `as_text` gives for the type."""
    text = f"CAST({column} AS string)"
    if isinstance(kind, types.DecimalType):
        return _without_zeros(text) if kind.scale else text
    if isinstance(kind, types.FloatType | types.DoubleType):
        plain = _without_zeros(f"CAST(try_cast({text} AS decimal(38, 19)) AS string)")
        return (
            f"CASE WHEN isnan({column}) THEN NULL "
            f"WHEN abs({column}) < 1e15 AND {column} = rint({column}) "
            f"THEN CAST(CAST({column} AS long) AS string) "
            f"WHEN abs({column}) BETWEEN 1e-6 AND 9e18 THEN {plain} ELSE {text} END"
        )
    if isinstance(kind, types.TimestampType | types.TimestampNTZType):
        if isinstance(kind, types.TimestampType):
            column = f"convert_timezone(current_timezone(), 'UTC', CAST({column} AS timestamp_ntz))"
        spelled = f"date_format({column}, 'yyyy-MM-dd HH:mm:ss.SSSSSS')"
        return f"regexp_replace({spelled}, '( 00:00:00)?[.]000000$', '')"
    return text


def _without_zeros(text: str) -> str:
    return f"regexp_replace(regexp_replace({text}, '0+$', ''), '[.]$', '')"


def with_roles(frame: Any, layout: Layout, label: str, from_files: bool = False) -> Any:
    """A text column for each role, `file`, `line` and `problem`.

    A numeric probability stays a number, as `probability_number`: spelling it out is slow.
    """
    if not from_files:
        frame = frame.toDF(*(f"c{at}" for at in range(len(layout.header))))
    fields, selected = frame.schema.fields, []
    for role, at in layout.positions.items():
        column, kind = identifier(fields[at].name), fields[at].dataType
        if isinstance(kind, types.ArrayType | types.MapType | types.StructType):
            raise nested_column(label, layout.name_of(role))
        if role == "probability" and isinstance(kind, types.NumericType):
            exact = f"CAST({column} AS string)" if isinstance(kind, types.FloatType) else column
            selected.append(f"nanvl(CAST({exact} AS double), NULL) AS probability_number")
        else:
            selected.append(f"{text_expression(column, kind)} AS {role}")
    origin = [f"{literal(label)} AS file", "CAST(NULL AS long) AS line"]
    if from_files:
        origin = ["_metadata.file_path AS file", "_metadata.row_index + 1 AS line"]
    return frame.selectExpr(*selected, *origin, "CAST(NULL AS string) AS problem")

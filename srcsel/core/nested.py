"""Columns nested inside columns of records, which are named as in `meta.vendor`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.text import ArrowColumn

if TYPE_CHECKING:
    from pyspark.sql.types import StructType

Path: TypeAlias = tuple[str, ...]


def dotted(path: Path) -> str:
    return ".".join(path)


def paths_in(fields: pa.Schema | pa.StructType | StructType) -> list[Path]:
    """Return the paths in an Arrow or Spark schema: its columns, then those nested in them."""
    paths: list[Path] = [(field.name,) for field in fields]
    names = {field.name for field in fields}
    for field in fields:
        kind = field.type if isinstance(field, pa.Field) else field.dataType
        if isinstance(kind, pa.StructType) or hasattr(kind, "fieldNames"):
            inner = ((field.name, *path) for path in paths_in(kind))
            paths += [path for path in inner if dotted(path) not in names]
    return paths


def type_at(schema: pa.Schema, path: Path) -> pa.DataType:
    kind = schema
    for name in path:
        kind = next(field.type for field in kind if field.name == name)
    return kind


def column(table: pa.Table, path: Path) -> ArrowColumn:
    cells = table[path[0]]
    for name in path[1:]:
        cells = pc.struct_field(cells, [cells.type.get_field_index(name)])
    return cells


def spark_name(path: Iterable[str]) -> str:
    return ".".join("`" + name.replace("`", "``") + "`" for name in path)

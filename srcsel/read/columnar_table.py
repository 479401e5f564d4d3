"""Tables in files of typed columns, which are cut between their groups of rows."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, ClassVar, Self

import pyarrow as pa

from srcsel.read import nested
from srcsel.read.failures import naming_failures
from srcsel.read.file_table import FileTable
from srcsel.read.probe import Probe

_SPARK_TYPES = {
    pa.string(): "string",
    pa.large_string(): "string",
    pa.binary(): "binary",
    pa.large_binary(): "binary",
    pa.bool_(): "boolean",
    pa.int8(): "tinyint",
    pa.int16(): "smallint",
    pa.int32(): "int",
    pa.int64(): "bigint",
    pa.float32(): "float",
    pa.float64(): "double",
    pa.date32(): "date",
}


@dataclass(frozen=True)
class SparkScan:
    """How Spark's own reader gives just the columns that are used, with the same cells."""

    format: str
    schema: str
    options: tuple[tuple[str, str], ...] = ()
    row_index: str = "CAST(NULL AS bigint)"


@dataclass(frozen=True, kw_only=True)
class ColumnarTable(FileTable):
    schema: pa.Schema
    paths: dict[str, nested.Path]
    """Of each role's column."""

    counts_its_rows: ClassVar[bool] = False
    """Whether `rows_before` can tell. Otherwise a survey counts each piece's rows."""

    @classmethod
    def of(cls, probe: Probe, schema: pa.Schema) -> Self:
        paths = nested.paths_in(schema)
        layout = probe.layout([nested.dotted(path) for path in paths])
        used = {role: paths[at] for role, at in layout.positions.items()}
        return cls(file=probe.file, layout=layout, splittable=True, schema=schema, paths=used)

    @abstractmethod
    def batches(self, stream: IO[bytes], start: int, end: int) -> Iterator[pa.Table]:
        """The rows of `groups_within`."""

    def rows_before(self, stream: IO[bytes], start: int) -> int:
        return 0

    def groups_within(self, groups: int, start: int, end: int) -> range:
        """Those that would start within these bytes, were they all of one size."""
        first, last = (-(-groups * at // self.file.size) for at in (start, end))
        return range(groups)[first:last]

    def read(
        self, stream: IO[bytes], start: int = 0, end: int | None = None, surveyed_rows: int = 0
    ) -> Iterator[pa.Table]:
        """`surveyed_rows` are those of the earlier pieces."""
        with naming_failures(self.file.label):
            line = 1 + surveyed_rows + self.rows_before(stream, start)
            for batch in self.batches(stream, start, end or self.file.size):
                columns = {role: nested.column(batch, path) for role, path in self.paths.items()}
                yield self.layout.from_typed(columns, line, self.file.label)
                line += len(batch)

    def spark_scan(self) -> SparkScan | None:
        """None if Spark can't read these columns, or would read them differently."""
        return None

    def spark_schema(self, more_types: dict[pa.DataType, str]) -> str | None:
        """Of the used columns alone: Spark refuses a whole file for one type that it lacks."""
        names = [nested.dotted(path).lower() for path in nested.paths_in(self.schema)]
        types: dict[nested.Path, str] = {}
        for path in self.paths.values():
            kind = nested.type_at(self.schema, path)
            kind = kind.value_type if pa.types.is_dictionary(kind) else kind
            if pa.types.is_decimal128(kind):
                types[path] = f"decimal({kind.precision},{kind.scale})"
            elif kind in _SPARK_TYPES or kind in more_types:
                types[path] = (_SPARK_TYPES | more_types)[kind]
            # Spark matches names in any case.
            if path not in types or names.count(nested.dotted(path).lower()) > 1:
                return None
        return nested.spark_columns(types)

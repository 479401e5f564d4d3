"""Parquet files."""

from __future__ import annotations

from collections.abc import Iterator
from typing import IO

import pyarrow as pa
from pyarrow import parquet

from srcsel.read import nested
from srcsel.read.columnar_table import ColumnarTable, SparkScan
from srcsel.read.file_format import Evidence, Format
from srcsel.read.probe import Probe

_BATCH_ROWS = 1_000_000
"""Half of what the packer takes at a time."""
_MOST_REPEATING_BYTES = 4
"""For each cell of a column that repeats. Plain text takes four for its length alone."""
_AS_WRITTEN = (("datetimeRebaseMode", "CORRECTED"), ("int96RebaseMode", "CORRECTED"))


def _opened(stream: IO[bytes], **options: object) -> parquet.ParquetFile:
    # As nanoseconds, the default, INT96 dates outside 1677 to 2262 overflow.
    return parquet.ParquetFile(stream, coerce_int96_timestamp_unit="us", **options)


def _repeating(metadata: parquet.FileMetaData, groups: range, names: set[str]) -> list[str]:
    """The columns of text that are stored as a dictionary, which is the cheapest to hand on."""
    repeating = []
    for at in range(metadata.num_columns):
        column = metadata.schema.column(at)
        if column.path not in names or column.physical_type != "BYTE_ARRAY":
            continue
        chunks = [metadata.row_group(group).column(at) for group in groups]
        # PyArrow can't read delta-encoded text into a dictionary.
        delta = any(name.startswith("DELTA") for chunk in chunks for name in chunk.encodings)
        size = sum(chunk.total_uncompressed_size for chunk in chunks)
        if not delta and size < _MOST_REPEATING_BYTES * sum(chunk.num_values for chunk in chunks):
            repeating.append(column.path)
    return repeating


class ParquetTable(ColumnarTable):
    counts_its_rows = True

    def rows_before(self, stream: IO[bytes], start: int) -> int:
        if not start:
            return 0
        metadata = parquet.read_metadata(stream)
        earlier = self.groups_within(metadata.num_row_groups, 0, start)
        return sum(metadata.row_group(group).num_rows for group in earlier)

    def batches(self, stream: IO[bytes], start: int, end: int) -> Iterator[pa.Table]:
        metadata = parquet.read_metadata(stream)
        if not (groups := self.groups_within(metadata.num_row_groups, start, end)):
            return
        plain = {path[0] for path in self.paths.values() if len(path) == 1}
        file = _opened(
            stream, metadata=metadata, read_dictionary=_repeating(metadata, groups, plain)
        )
        wanted = sorted({nested.dotted(path) for path in self.paths.values()})
        # A dictionary inside a record can't be read across row groups.
        for some in [groups] if len(plain) == len(wanted) else [[group] for group in groups]:
            yield from file.iter_batches(_BATCH_ROWS, some, wanted, use_threads=False)

    def spark_scan(self) -> SparkScan | None:
        kinds = [nested.type_at(self.schema, path) for path in self.paths.values()]
        instants = {
            kind: "timestamp" if kind.tz else "timestamp_ntz"
            for kind in kinds
            if pa.types.is_timestamp(kind) and kind.unit != "ns"
        }
        schema = self.spark_schema(instants)
        return SparkScan("parquet", schema, _AS_WRITTEN, "_metadata.row_index") if schema else None


def _tables(probe: Probe) -> list[ParquetTable]:
    with probe.open() as stream:
        return [ParquetTable.of(probe, _opened(stream).schema_arrow)]


FORMAT = Format(
    ("parquet", "pq"), Evidence.SIGNATURE, lambda probe: probe.sample[:4] == b"PAR1", _tables
)

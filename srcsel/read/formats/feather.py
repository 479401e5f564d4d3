"""Feather files, which since version 2 are Arrow's own file format, and Arrow streams."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

import pyarrow as pa

from srcsel.core.errors import InputError
from srcsel.read.columnar_table import ColumnarTable
from srcsel.read.file_format import Clue, Format
from srcsel.read.probe import Probe

_FILE, _STREAM, _VERSION_1 = b"ARROW1\0\0", b"\xff\xff\xff\xff", b"FEA1"


def _in_order(stream: IO[bytes]) -> pa.RecordBatchReader:
    """Return a reader from the start, for the two kinds of file that can't be cut."""
    is_stream = stream.read(len(_STREAM)) == _STREAM
    stream.seek(0)
    if is_stream:
        return pa.ipc.open_stream(stream)
    from pyarrow import feather

    return feather.read_table(stream).to_reader()


@dataclass(frozen=True, kw_only=True)
class FeatherTable(ColumnarTable):
    has_views: bool = False
    """Whether it has view columns of text or bytes, as Polars writes them."""

    def batches(self, stream: IO[bytes], start: int, end: int) -> Iterator[pa.Table]:
        if self.has_views and not hasattr(pa, "string_view"):
            raise InputError(
                f"{self.file.label} needs a newer PyArrow than the executors' {pa.__version__}. "
                "Save it as Parquet."
            )
        if not self.splittable:
            return iter(_in_order(stream))
        names = {path[0] for path in self.paths.values()}
        used = [
            at for at, name in enumerate(pa.ipc.open_file(stream).schema.names) if name in names
        ]
        file = pa.ipc.open_file(stream, options=pa.ipc.IpcReadOptions(included_fields=used))
        return map(file.get_batch, self.groups_within(file.num_record_batches, start, end))


def _tables(probe: Probe) -> list[FeatherTable]:
    is_file = probe.sample.startswith(_FILE)
    with probe.open() as stream:
        schema = (pa.ipc.open_file(stream) if is_file else _in_order(stream)).schema
    has_views = any("_view" in str(kind) for kind in schema.types)
    return [replace(FeatherTable.of(probe, schema), splittable=is_file, has_views=has_views)]


FORMAT = Format(
    ("feather", "arrow", "arrows", "ipc"),
    Clue.SIGNATURE,
    lambda probe: probe.sample.startswith((_FILE, _STREAM, _VERSION_1 + b"\0")),
    _tables,
)

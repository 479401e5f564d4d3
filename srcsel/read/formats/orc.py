"""ORC files."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import IO, TYPE_CHECKING

import pyarrow as pa

from srcsel.read.columnar_table import ColumnarTable
from srcsel.read.file_format import Clue, Format
from srcsel.read.probe import Probe
from srcsel.read.spark_scan import SparkScan, spark_schema

if TYPE_CHECKING:
    from pyarrow.orc import ORCFile

_TAIL = b"ORC"
"""It starts the file, and ends it but for one byte."""


def _opened(stream: IO[bytes]) -> ORCFile:
    from pyarrow import orc  # not every build of PyArrow has it

    return orc.ORCFile(stream)


class OrcTable(ColumnarTable):
    def batches(self, stream: IO[bytes], start: int, end: int) -> Iterator[pa.Table]:
        file, names = _opened(stream), sorted({path[0] for path in self.paths.values()})
        for stripe in self.groups_within(file.nstripes, start, end):
            yield file.read_stripe(stripe, names)


def _recognises(probe: Probe) -> bool:
    if not probe.sample.startswith(_TAIL) or probe.compression:
        return probe.sample.startswith(_TAIL) and probe.is_named("orc")
    # A header may start with the same letters, as in ORCID.
    with probe.open() as stream:
        stream.seek(max(0, probe.file.size - len(_TAIL) - 1))
        return stream.read(len(_TAIL)) == _TAIL or probe.is_named("orc")


def _tables(probe: Probe) -> list[OrcTable]:
    with probe.open() as stream:
        schema = _opened(stream).schema
    table = OrcTable.of(probe, schema)
    columns = spark_schema(schema, table.paths.values(), {})
    return [replace(table, spark_scan=SparkScan("orc", columns) if columns else None)]


FORMAT = Format(("orc",), Clue.SIGNATURE, _recognises, _tables)

"""Tables that the local engine reads and writes: Parquet and CSV by PyArrow, Delta by delta-rs."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, pairwise
from pathlib import Path as FilePath
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pyarrow as pa

from srcsel.core import nested
from srcsel.core.errors import SetupError, first_line
from srcsel.core.tables import ResultTable
from srcsel.engine.local.holding import Room
from srcsel.engine.local.records import LocalRecords, Task
from srcsel.engine.records import Batches, InputTable, Record, Records
from srcsel.engine.storage import Storage
from srcsel.engine.tables import ROWS_A_FILE, delta_versions, in_spark_types, parquet_files

if TYPE_CHECKING:
    import deltalake

_Read: TypeAlias = Callable[[list[str]], Batches]
"""Reads one task's rows, with these columns."""
_BATCH_ROWS = 500_000
_SMALL_GROUP_ROWS = 100_000
"""A few MB, as Spark's small row groups are."""


@dataclass(frozen=True)
class LocalTable(InputTable):
    room: Room
    stored: pa.Schema
    reads: list[_Read]
    paths: Mapping[str, nested.Path] | None = None
    ranges: tuple[str, list[tuple[int, int]]] | None = None

    @property
    def schema(self) -> pa.Schema:
        return self._finished(self.stored.empty_table()).schema

    def picked(self, columns: Mapping[str, nested.Path]) -> InputTable:
        return replace(self, paths=columns)

    def within(self, column: str, ranges: list[tuple[int, int]]) -> InputTable:
        return replace(self, ranges=(column, ranges))

    def _finished(self, rows: pa.Table) -> pa.Table:
        if self.ranges is not None:
            numbers = rows[self.ranges[0]].to_numpy()
            rows = rows.filter(np.searchsorted(np.ravel(self.ranges[1]), numbers, "right") % 2 == 1)
        if self.paths is None:
            return rows
        return pa.table({name: nested.column(rows, path) for name, path in self.paths.items()})

    def _batches(self, read: _Read) -> Iterator[pa.RecordBatch]:
        names = (
            self.stored.names if self.paths is None else [path[0] for path in self.paths.values()]
        )
        for batch in read(list(dict.fromkeys(names))):
            yield from self._finished(pa.Table.from_batches([batch])).to_batches()

    def collect(self, distinct: bool = False) -> pa.Table:
        finish = _distinct if distinct else lambda table: table
        batches = chain.from_iterable(map(self._batches, self.reads))
        tables = [finish(pa.Table.from_batches([batch])) for batch in batches]
        return finish(pa.concat_tables(tables)) if tables else self.schema.empty_table()

    def records(self, step: Callable[[Batches], Iterable[Record]], *names: str) -> Records:
        def task(read: _Read) -> Iterable[Record]:
            return step(self._batches(read))

        tasks: list[Task] = [partial(task, read) for read in self.reads]
        return LocalRecords(self.room, tasks)


def _distinct(table: pa.Table) -> pa.Table:
    table = in_spark_types(table)
    return table.group_by(table.column_names, use_threads=False).aggregate([])


def in_memory(room: Room, table: pa.Table, tasks: int) -> LocalTable:
    """Return the table, with its rows shared out in order among so many tasks."""

    def read(start: int, end: int, columns: list[str]) -> Batches:
        return table[start:end].to_batches(_BATCH_ROWS)

    cuts = [len(table) * task // tasks for task in range(tasks + 1)]
    return LocalTable(room, table.schema, [partial(read, a, b) for a, b in pairwise(cuts)])


def read_parquet(room: Room, storage: Storage, path: str) -> LocalTable:
    """Return a folder of Parquet files, with a task for each."""
    from pyarrow import parquet

    def read(file: str, columns: list[str]) -> Batches:
        with storage.open(file) as stream:
            yield from parquet.ParquetFile(stream).iter_batches(_BATCH_ROWS, columns=columns)

    files = [file.path for file in parquet_files(storage, path)]
    with storage.open(files[0]) as stream:
        schema = parquet.read_schema(stream)
    return LocalTable(room, schema, [partial(read, file) for file in files])


def _parts(table: ResultTable) -> Iterator[pa.Table]:
    if isinstance(table, pa.Table):
        return iter([in_spark_types(table)])
    return table.parts(in_spark_types)


def write_files(
    table: ResultTable, file_format: str, storage: Storage, path: str, skippable: bool
) -> None:
    """Write a folder of Parquet or CSV files."""
    from pyarrow import csv, parquet

    with ExitStack() as file:
        files, rows = 0, ROWS_A_FILE
        for part in _parts(table):
            if rows >= ROWS_A_FILE:
                file.close()
                stream = file.enter_context(storage.create(f"{path}/part-{files:05}.{file_format}"))
                kind = csv.CSVWriter if file_format == "csv" else parquet.ParquetWriter
                writer, files, rows = file.enter_context(kind(stream, part.schema)), files + 1, 0
            writer.write_table(part, _SMALL_GROUP_ROWS if skippable else _BATCH_ROWS)
            rows += len(part)


def _deltalake() -> Any:
    try:
        import deltalake
    except ImportError as error:
        raise SetupError("Delta tables need the package deltalake, or `engine='spark'`.") from error
    return deltalake


def _delta_uri(storage: Storage, path: str) -> str:
    """Return the table's address. delta-rs takes a path for a URL, so it is escaped as one."""
    return FilePath(os.path.realpath(path)).as_uri() if storage.is_local else path


def open_delta(storage: Storage, path: str, version: int | None = None) -> deltalake.DeltaTable:
    return _deltalake().DeltaTable(_delta_uri(storage, path), version)


def read_delta(room: Room, storage: Storage, path: str, version: int | None) -> LocalTable:
    table = open_delta(storage, path, version)

    def read(columns: list[str]) -> Batches:
        for batch in pa.RecordBatchReader.from_stream(table.scan(columns)):
            yield from pa.Table.from_batches([batch]).cast(_only(schema, columns)).to_batches()

    schema = pa.schema(table.schema().to_arrow())
    return LocalTable(room, schema, [read])


def _only(schema: pa.Schema, names: list[str]) -> pa.Schema:
    return pa.schema([schema.field(name) for name in names])


def write_delta(
    table: ResultTable,
    storage: Storage,
    path: str,
    keys: Mapping[str, str],
    replace_where: str | None,
) -> None:
    """Do what `Engine.write_delta` says."""

    def keyed(part: pa.Table) -> pa.Table:
        for at, (name, text) in enumerate(keys.items()):
            part = part.add_column(at, name, pa.repeat(text, len(part)))
        return part

    parts = map(keyed, _parts(table))
    first = next(parts)
    batches = (batch for part in chain([first], parts) for batch in part.to_batches())
    exists = bool(delta_versions(storage, path))
    if storage.is_local:
        os.makedirs(path, exist_ok=True)
    _deltalake().write_deltalake(
        _delta_uri(storage, path),
        pa.RecordBatchReader.from_batches(first.schema, batches),
        partition_by=list(keys)[:1] or None,
        mode="overwrite" if exists else "append",
        schema_mode="merge" if replace_where or not exists else "overwrite",
        predicate=replace_where if exists else None,
    )


@contextmanager
def explained(failure: Callable[[str], Exception]) -> Iterator[None]:
    """Raise `failure(reason)` for an error of delta-rs, or of Sail's catalog."""
    try:
        yield
    except Exception as error:
        if re.match("deltalake|_internal|pyspark", type(error).__module__):
            raise failure(first_line(error)) from error
        raise

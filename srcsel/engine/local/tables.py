"""Tables that the local engine reads and writes: Parquet and CSV by PyArrow, Delta by delta-rs."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, pairwise
from pathlib import Path as FilePath
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from srcsel.core import nested
from srcsel.core.errors import InputError, SetupError, first_line
from srcsel.core.tables import ResultTable
from srcsel.engine.local.holding import Room
from srcsel.engine.local.records import LocalRecords, Task
from srcsel.engine.local.stand_in import StandIn, is_misread
from srcsel.engine.records import Batches, InputTable, Record, Records
from srcsel.engine.storage import Storage
from srcsel.engine.tables import ROWS_A_FILE, delta_versions, in_spark_types, parquet_files

_Ranges: TypeAlias = tuple[str, list[tuple[int, int]]] | None
"""A column, and the half-open ranges of it that are wanted."""
_Read: TypeAlias = Callable[[list[str], _Ranges], Batches]
"""Reads one task's rows, with these columns. It may leave out rows that are outside the ranges."""
_BATCH_ROWS = 500_000
_SMALL_GROUP_ROWS = 100_000
"""A few MB, as Spark's small row groups are."""


@dataclass(frozen=True)
class LocalTable(InputTable):
    room: Room
    stored: pa.Schema
    reads: list[_Read]
    paths: Mapping[str, nested.Path] | None = None
    ranges: _Ranges = None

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
        for batch in read(list(dict.fromkeys(names)), self.ranges):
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

    def read(start: int, end: int, columns: list[str], ranges: _Ranges) -> Batches:
        return table[start:end].to_batches(_BATCH_ROWS)

    cuts = [len(table) * task // tasks for task in range(tasks + 1)]
    return LocalTable(room, table.schema, [partial(read, a, b) for a, b in pairwise(cuts)])


def read_parquet(room: Room, storage: Storage, path: str) -> LocalTable:
    """Return a folder of Parquet files, with a task for each."""
    from pyarrow import parquet

    def read(file: str, columns: list[str], ranges: _Ranges) -> Batches:
        with _reading(file), storage.open(file) as stream:
            opened = parquet.ParquetFile(stream)
            groups = range(opened.num_row_groups)
            if wanted := [at for at in groups if _may_hold(opened.metadata.row_group(at), ranges)]:
                yield from opened.iter_batches(_BATCH_ROWS, wanted, columns)

    files = [file.path for file in parquet_files(storage, path)]
    with _reading(files[0]), storage.open(files[0]) as stream:
        schema = parquet.read_schema(stream)
    return LocalTable(room, schema, [partial(read, file) for file in files])


def _may_hold(group: Any, ranges: _Ranges) -> bool:
    """Return whether a row group's statistics allow it to have rows in these ranges."""
    if ranges is not None:
        for column in map(group.column, range(group.num_columns)):
            known = column.statistics if column.path_in_schema == ranges[0] else None
            if known is not None and known.has_min_max:
                return any(start <= known.max and known.min < end for start, end in ranges[1])
    return True


@contextmanager
def _reading(path: str) -> Iterator[None]:
    def failure(reason: str) -> InputError:
        return InputError(f"{path} can't be read: {reason}")

    try:
        with explained(failure):
            yield
    except (OSError, pa.ArrowInvalid) as error:
        raise failure(first_line(error)) from error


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


def _delta_uri(storage: Storage, path: str) -> tuple[str, StandIn | None]:
    """Return a table's address for delta-rs, and the stand-in that it names if it needs one."""
    if not storage.is_local:
        return path, None
    folder = FilePath(path).resolve()
    stand_in = StandIn(folder) if is_misread(folder) else None
    return (stand_in.folder if stand_in else folder).as_uri(), stand_in


@contextmanager
def _changing(storage: Storage, path: str) -> Iterator[str]:
    """Yield the address at which delta-rs is to change a table."""
    if storage.is_local:
        os.makedirs(path, exist_ok=True)
    uri, stand_in = _delta_uri(storage, path)
    try:
        yield uri
        if stand_in:
            stand_in.commit()
    finally:
        if stand_in:
            stand_in.remove()


def read_delta(room: Room, storage: Storage, path: str, version: int | None) -> LocalTable:
    """Return a Delta table as one task, whose reading delta-rs shares among its own threads."""
    uri, stand_in = _delta_uri(storage, path)
    table = _deltalake().DeltaTable(uri, version)
    schema = pa.schema(table.schema().to_arrow())

    def read(_lasting: StandIn | None, columns: list[str], ranges: _Ranges) -> Batches:
        with _reading(path):
            for batch in pa.RecordBatchReader.from_stream(table.scan(columns)):
                yield from pa.Table.from_batches([batch]).cast(_only(schema, columns)).to_batches()

    return LocalTable(room, schema, [partial(read, stand_in)])


def delete_delta(storage: Storage, path: str, where: str) -> None:
    """Remove a Delta table's rows that fit a condition in SQL."""
    with _changing(storage, path) as uri:
        _deltalake().DeltaTable(uri).delete(where)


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

    def batches() -> Iterator[pa.RecordBatch]:
        for part in chain([first], parts):
            for batch in part.to_batches(_BATCH_ROWS):
                if stopped.is_set():
                    raise InterruptedError
                yield batch

    parts, stopped = map(keyed, _parts(table)), threading.Event()
    first = next(parts)
    exists = bool(delta_versions(storage, path))
    # In a thread, since Python handles no signal while the main one is inside delta-rs.
    with _changing(storage, path) as uri, ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(
                _deltalake().write_deltalake,
                uri,
                pa.RecordBatchReader.from_batches(first.schema, batches()),
                partition_by=list(keys)[:1] or None,
                mode="overwrite" if exists else "append",
                schema_mode="merge" if replace_where or not exists else "overwrite",
                predicate=replace_where if exists else None,
            ).result()
        finally:
            stopped.set()


@contextmanager
def explained(failure: Callable[[str], Exception]) -> Iterator[None]:
    """Raise `failure(reason)` for an error of delta-rs, or of Sail's catalog."""
    try:
        yield
    except BaseException as error:  # a panic in Rust is no Exception
        if re.match("deltalake|_internal|pyo3_runtime|pyspark", type(error).__module__):
            raise failure(first_line(error)) from error
        raise

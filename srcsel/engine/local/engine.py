"""The local engine. It starts nothing but threads, and those end with each round."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import Any

import pyarrow as pa

from srcsel.core.errors import OptionError
from srcsel.core.rounds import CORES
from srcsel.core.tables import ResultTable
from srcsel.engine.engine import Engine, Value
from srcsel.engine.local import tables
from srcsel.engine.local.holding import Room
from srcsel.engine.local.records import LocalRecords
from srcsel.engine.records import Inline, InputTable, Record, Records, Shared
from srcsel.engine.spark import sail
from srcsel.engine.spark.arrow import collect
from srcsel.engine.spark.tables import catalog_name, table_at
from srcsel.engine.storage import Storage, locate


class LocalEngine(Engine):
    def __init__(self, name: str = "local") -> None:
        """`name` is `sail` for those who ask for the engine by its earlier name."""
        self.name, self._room = name, Room()

    @property
    def parallelism(self) -> int:
        return CORES

    def locate(self, location: str) -> tuple[Storage, str]:
        return locate(location)

    def spread(self, table: pa.Table, tasks: int) -> InputTable:
        return tables.in_memory(self._room, table, tasks)

    def records_of(self, records: list[Record]) -> Records:
        return LocalRecords(self._room, [records.copy])

    def broadcast(self, value: Value) -> Shared[Value]:
        return Inline(value)

    def table_of(self, frame: Any) -> InputTable:
        return self.spread(collect(frame), 1)

    def read_parquet(self, storage: Storage, path: str, schema: str) -> InputTable:
        return tables.read_parquet(self._room, storage, path)

    def read_delta(self, storage: Storage, path: str, version: int | None = None) -> InputTable:
        return tables.read_delta(self._room, storage, path, version)

    def read_catalog(self, name: str, version: int | None) -> tuple[InputTable, int | None]:
        if self.name != "sail" and not sail.is_started():
            raise OptionError(f"table:{name} is in Spark's catalog, so it needs `engine='spark'`.")
        # It is read once, so it needs no pinned version, which Sail could not look up.
        return self.table_of(table_at(sail.session(), catalog_name(name), version)), version

    def write_table(
        self, table: ResultTable, file_format: str, storage: Storage, path: str, skippable: bool
    ) -> None:
        if file_format == "delta":
            with self.explained(OSError):
                self.write_delta(table, storage, path, {}, None)
        else:
            tables.write_files(table, file_format, storage, path, skippable)

    def write_delta(
        self,
        table: ResultTable,
        storage: Storage,
        path: str,
        keys: Mapping[str, str],
        replace_where: str | None,
    ) -> None:
        tables.write_delta(table, storage, path, keys, replace_where)

    def delete_delta(self, storage: Storage, path: str, where: str) -> None:
        tables.delete_delta(storage, path, where)

    def explained(self, failure: Callable[[str], Exception]) -> AbstractContextManager[None]:
        return tables.explained(failure)

    def close(self, interrupted: bool = False) -> None:
        """Do nothing: what is kept is freed with the last result that refers to it."""

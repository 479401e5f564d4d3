"""What a run asks of its engine."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import TypeVar

import pyarrow as pa

from srcsel.core.tables import ResultTable
from srcsel.engine.records import InputTable, Record, Records, Shared
from srcsel.engine.storage import Storage

Value = TypeVar("Value")


class Engine(ABC):
    """Runs one command's tasks. The methods with a body have nothing to do on one machine."""

    name: str

    @property
    @abstractmethod
    def parallelism(self) -> int:
        """How many tasks can run at once."""

    @abstractmethod
    def locate(self, location: str) -> tuple[Storage, str]:
        """Return the storage that holds a location, and its path there."""

    @abstractmethod
    def spread(self, table: pa.Table, tasks: int) -> InputTable:
        """Return a small table's rows, shared out in order among so many tasks."""

    @abstractmethod
    def records_of(self, records: list[Record]) -> Records:
        """Return the caller's records, of which there is at least one, as the engine's."""

    @abstractmethod
    def broadcast(self, value: Value) -> Shared[Value]:
        """Return a handle through which every task can read the value."""

    @abstractmethod
    def table_of(self, frame: object) -> InputTable:
        """Return a Spark DataFrame as a table to read."""

    @abstractmethod
    def read_parquet(self, storage: Storage, path: str, schema: str) -> InputTable:
        """Return a folder of Parquet files, whose columns `schema` names in Spark's DDL."""

    @abstractmethod
    def read_delta(self, storage: Storage, path: str, version: int | None = None) -> InputTable:
        """Return a Delta table, at this version or its latest."""

    @abstractmethod
    def read_catalog(self, name: str, version: int | None) -> tuple[InputTable, int | None]:
        """Return a table of Spark's catalog, and the version that it is pinned to."""

    @abstractmethod
    def write_table(
        self, table: ResultTable, file_format: str, storage: Storage, path: str, skippable: bool
    ) -> None:
        """Write a new folder of CSV, Parquet or Delta; if `skippable`, in small row groups."""

    @abstractmethod
    def write_delta(
        self,
        table: ResultTable,
        storage: Storage,
        path: str,
        keys: Mapping[str, str],
        replace_where: str | None,
    ) -> None:
        """Replace a Delta table, or those of its rows that fit a condition in SQL.

        `keys` become the first columns, and the first of them partitions the table.
        """

    @abstractmethod
    def delete_delta(self, storage: Storage, path: str, where: str) -> None:
        """Remove a Delta table's rows that fit a condition in SQL."""

    @abstractmethod
    def explained(self, failure: Callable[[str], Exception]) -> AbstractContextManager[None]:
        """Return a context that raises `failure(reason)` where a table can't be read or written."""

    @abstractmethod
    def close(self, interrupted: bool = False) -> None:
        """End the run's tasks, and free what they held."""

    def start(self, short_lived: bool) -> None:  # noqa: B027
        """Get ready for tasks. A `short_lived` process ends after a small job."""

    def name_jobs(self, name: str) -> None:  # noqa: B027
        """Label the tasks that follow."""

    def release(self, held: object) -> None:  # noqa: B027
        """Free a broadcast."""

    def expect_delta(self) -> None:  # noqa: B027
        """Note, before the engine starts, that it will need Delta."""

    def require_delta(self) -> None:  # noqa: B027
        """Raise a `SetupError` unless the engine can read and write Delta tables."""

    def require_shared(self, storage: Storage, folder: str) -> None:  # noqa: B027
        """Raise an `OSError` unless tasks see the files that the caller writes there."""

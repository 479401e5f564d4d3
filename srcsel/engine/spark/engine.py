"""One run's use of Spark: classic or Connect. It gives back all that it takes."""

from __future__ import annotations

import logging
import os
import sys
import uuid
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, TypeVar, cast

import pyarrow as pa

from srcsel.core.errors import first_line
from srcsel.core.locations import is_remote, local_path
from srcsel.core.rounds import CORES
from srcsel.core.tables import ResultTable, loaded
from srcsel.engine.engine import Engine
from srcsel.engine.records import Batches, InputTable, Record, Records, Shared
from srcsel.engine.spark import arrow, delta, sail, session, sharing, tables, versions
from srcsel.engine.spark.combining import Combiner
from srcsel.engine.spark.records import SparkRecords, SparkTable, on_records, packed
from srcsel.engine.spark.session import SparkChoice, under_spark_submit
from srcsel.engine.storage import LOCAL, ArrowStorage, Storage
from srcsel.engine.tables import ROWS_A_FILE, EngineTable, Step, after_steps, in_spark_types

if TYPE_CHECKING:
    from pyspark import SparkContext
    from pyspark.sql import DataFrame, SparkSession
    from pyspark.sql.connect.session import SparkSession as ConnectSession

Value = TypeVar("Value")

log = logging.getLogger("srcsel")
_BATCH_ROWS = 100_000
"""Rows in an Arrow batch, as Spark's own batches are set to."""


@dataclass
class _Own:
    """A session that srcsel started. It stays for the next call, since a start takes seconds."""

    started: session.Started
    master: str | None = None


_own: dict[str, _Own] = {}
_checked: weakref.WeakSet[SparkSession] = weakref.WeakSet()


def stop_own_sessions() -> None:
    while _own:
        with suppress(Exception):
            _own.popitem()[1].started.stop()


def _is_own(spark: object) -> bool:
    return sail.is_own(spark) or any(spark is own.started.spark for own in _own.values())


def _is_classic(spark: object) -> bool:
    return hasattr(spark, "__dict__") and "_jsparkSession" in vars(spark)


def callers_session() -> SparkSession | None:
    """Return the running classic session, else a Connect one that srcsel did not make, or None."""
    for name in ("pyspark.sql.session", "pyspark.sql.connect.session"):
        kind = getattr(sys.modules.get(name), "SparkSession", None)
        if kind is None:
            continue
        if "connect" not in name:
            found = kind._activeSession or kind._instantiatedSession
            if found is not None and found.sparkContext._jsc is not None:
                return found
        else:
            found = kind.getActiveSession() or kind._default_session
            if found is not None and not _is_own(found):
                return found
    return None


class SparkEngine(Engine):
    """Runs one command's jobs, and frees what they held when it is closed.

    Spark starts at first use, so that bad options and files are reported without waiting.
    """

    name = "spark"

    def __init__(
        self, choice: SparkChoice, spark: SparkSession | ConnectSession | None = None
    ) -> None:
        self.choice = choice
        self._wants_delta = choice.wants_delta
        self._short_lived = False
        # Connect's session has the same methods, without being a subclass.
        self._given = cast("SparkSession | None", spark)
        self._spark: SparkSession | None = None
        self._can_cache = True
        self._job_name = "srcsel"
        self._tag = f"srcsel-{uuid.uuid4().hex}"
        self._storages: dict[str, Storage] = {}
        self._held: dict[int, tuple[object, Callable[[], object]]] = {}
        self._cleanup = ExitStack()

    @property
    def is_classic(self) -> bool:
        return _is_classic(self.spark)

    @property
    def is_one_machine(self) -> bool:
        """Whether the executors are sure to see this process's disk. Starts no session for it."""
        found = self._spark or self._given or callers_session()
        if found is None and not self.choice.remote and not under_spark_submit():
            return session.is_local(self.choice.master or "local")
        return self.is_classic and session.is_local(self.spark.sparkContext.master)

    @property
    def parallelism(self) -> int:
        return (
            max(2, self.spark.sparkContext.defaultParallelism) if self.is_classic else max(2, CORES)
        )

    @property
    def spark(self) -> SparkSession:
        if self._spark is None:
            versions.check_pyspark()
            self._spark = self._given if self._given is not None else self._find_or_start()
            if _is_classic(self._spark):
                self._borrow(self._spark.sparkContext)
                self.name_jobs(self._job_name)
            if not self.is_one_machine and self._spark not in _checked:
                if not self.is_classic:
                    versions.check_server(self._spark.version)
                versions.check_executors(self._spark)
                _checked.add(self._spark)
        return self._spark

    def _find_or_start(self) -> SparkSession:
        choice = self.choice
        if url := choice.remote:
            if url not in _own or cast("ConnectSession", _own[url].started.spark).is_stopped:
                _own[url] = _Own(session.start_remote(url))
            return _own[url].started.spark
        found, own = callers_session(), _own.get("spark")
        if own is not None and found is own.started.spark:
            lacks_delta = self._wants_delta and not session.has_delta(own.started.spark)
            if lacks_delta or choice.master not in (None, own.master):
                _own.pop("spark").started.stop()
                found = None
        if found is None:
            started = session.start_spark(choice, self._wants_delta, self._short_lived)
            found, _own["spark"] = started.spark, _Own(started, choice.master)
        return found

    def _borrow(self, context: SparkContext) -> None:
        # None unsets it again, though PySpark's hints don't say so.
        description = cast(str, context.getLocalProperty("spark.job.description"))
        self._cleanup.callback(context.setLocalProperty, "spark.job.description", description)
        context.addJobTag(self._tag)
        self._cleanup.callback(context.removeJobTag, self._tag)
        if session.is_local(context.master) and "PYSPARK_PYTHON" not in os.environ:
            # Workers would otherwise run whichever python3 is first on PATH.
            self._cleanup.callback(setattr, context, "pythonExec", context.pythonExec)
            context.pythonExec = sys.executable

    def name_jobs(self, name: str) -> None:
        self._job_name = name
        if _is_classic(self._spark):
            self.spark.sparkContext.setJobDescription(name)

    def locate(self, location: str) -> tuple[Storage, str]:
        """Return the storage that holds a location, and its path there."""
        remote = is_remote(location)
        if location.startswith("file:") or not (remote or self._may_have_other_default()):
            return LOCAL, local_path(location)
        root = "/".join(location.split("/", 3)[:3]) if remote else ""
        if root not in self._storages:
            self._storages[root] = self._storage_at(location if remote else "/")
        storage = self._storages[root]
        if remote:
            return storage, location.rstrip("/")
        path = storage.qualified(location)
        return (storage, path) if is_remote(path) else (LOCAL, local_path(location))

    def _storage_at(self, location: str) -> Storage:
        if not self.is_classic:
            return ArrowStorage(location)
        from srcsel.engine.spark.hadoop import HadoopStorage

        return HadoopStorage(self.spark, location)

    def _may_have_other_default(self) -> bool:
        """Whether Spark could take a path without a scheme to be on a cluster's file system."""
        if self._given is not None:
            return _is_classic(self._given)
        if self.choice.remote:
            return False
        found = callers_session()
        if found is not None and not _is_own(found):
            return _is_classic(found)
        return under_spark_submit() or "HADOOP_CONF_DIR" in os.environ

    def start(self, short_lived: bool) -> None:
        self._short_lived = short_lived
        self.spark  # noqa: B018

    def expect_delta(self) -> None:
        self._wants_delta = True

    def require_delta(self) -> None:
        self.expect_delta()
        delta.require_delta(self.spark)

    def require_shared(self, storage: Storage, folder: str) -> None:
        if not self.is_one_machine and (storage.is_local or not self.is_classic):
            tasks = 2 * self.parallelism
            tables.require_shared(self.spark, self.is_classic, tasks, storage, folder)

    def explained(self, failure: Callable[[str], Exception]) -> AbstractContextManager[None]:
        return delta.explained(self.spark, failure)

    def frame(self, table: ResultTable) -> DataFrame:
        """Return a result table as a DataFrame. One that this engine makes stays on executors."""
        if not isinstance(table, EngineTable) or table.engine is not self:
            frame = arrow.frame_of(self.spark, rows := loaded(table))
            return frame.coalesce(self.parallelism) if len(rows) > _BATCH_ROWS else frame
        task = partial(on_records, partial(_rows, self.broadcast(table.steps)))
        frame = cast(SparkRecords, table.records.only("value")).frame.mapInArrow(task, table.schema)
        if table.sorted_into is None:
            return frame
        column, files = table.sorted_into
        frame = frame.repartitionByRange(files, column) if files > 1 else frame.repartition(1)
        return frame.sortWithinPartitions(column)

    def spread(self, table: pa.Table, tasks: int) -> InputTable:
        from pyspark.sql.pandas.types import from_arrow_schema

        numbers = self.spark.range(len(table), numPartitions=tasks)
        schema = from_arrow_schema(table.schema)
        return SparkTable(self, numbers.mapInArrow(partial(_listed, table), schema), tasks)

    def records_of(self, records: list[Record]) -> Records:
        frame = self.frame(pa.Table.from_batches(list(map(packed, records))))
        return SparkRecords(self, frame, Combiner(len(records)))

    def table_of(self, frame: object) -> InputTable:
        return SparkTable(self, cast("DataFrame", frame))

    def read_parquet(self, storage: Storage, path: str, schema: str) -> InputTable:
        reader = self.spark.read.schema(schema)
        return self.table_of(reader.parquet(tables.literal_uri(storage, path)))

    def read_delta(self, storage: Storage, path: str, version: int | None = None) -> InputTable:
        reader = self.spark.read.format("delta")
        reader = reader if version is None else reader.option("versionAsOf", version)
        return self.table_of(reader.load(storage.uri(path)))

    def read_catalog(self, name: str, version: int | None) -> tuple[InputTable, int | None]:
        frame, version = tables.catalog_table(self.spark, name, version)
        return self.table_of(frame), version

    def write_table(
        self, table: ResultTable, file_format: str, storage: Storage, path: str, skippable: bool
    ) -> None:
        tables.write_table(self.frame(table), file_format, storage, path, skippable)

    def write_delta(
        self,
        table: ResultTable,
        storage: Storage,
        path: str,
        keys: Mapping[str, str],
        replace_where: str | None,
    ) -> None:
        frame = self.frame(table)
        if isinstance(table, pa.Table):
            frame = frame.coalesce(1 + len(table) // ROWS_A_FILE)
        frame = frame.selectExpr(*(f"'{text}' AS {name}" for name, text in keys.items()), "*")
        tables.write_delta(frame, storage, path, list(keys)[:1], replace_where)

    def delete_delta(self, storage: Storage, path: str, where: str) -> None:
        no_rows = self.spark.read.format("delta").load(storage.uri(path)).limit(0)
        tables.write_delta(no_rows, storage, path, [], where)

    def pin(self, frame: DataFrame) -> DataFrame:
        """Keep a DataFrame for several jobs.

        A server that allows no cache, as Databricks serverless, works it out again for each job.
        """
        if self._can_cache:
            self._held[id(frame)] = (frame, lambda: frame.unpersist(blocking=True))
            try:
                frame.persist()
            except Exception as error:
                if self.is_classic:
                    raise
                # Any other fault of the frame's comes up again in its first job.
                del self._held[id(frame)]
                self._can_cache = False
                log.warning("No cache, so each pass reads the input again: %s", first_line(error))
        return frame

    def broadcast(self, value: Value) -> Shared[Value]:
        """Return a handle through which every executor can read the value."""
        if not self.is_classic:
            return sharing.through_server(self.spark, value)
        shared = self.spark.sparkContext.broadcast(value)
        self._held[id(shared)] = (shared, lambda: shared.destroy(blocking=True))
        return shared

    def release(self, held: object) -> None:
        """Free a pinned DataFrame or a broadcast."""
        if id(held) in self._held:
            self._held.pop(id(held))[1]()

    def close(self, interrupted: bool = False) -> None:
        # After a failure the session may be gone; the first error is the one to report.
        with suppress(Exception):
            if interrupted and _is_classic(self._spark):
                self.spark.sparkContext.cancelJobsWithTag(self._tag)
            elif interrupted and self._spark is not None and self._given is None:
                self._spark.interruptAll()
        for held, _ in reversed(list(self._held.values())):
            with suppress(Exception):
                self.release(held)
        with suppress(Exception):
            self._cleanup.close()


def _listed(table: pa.Table, batches: Batches) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        yield from table.take(batch["id"]).to_batches()


def _rows(steps: Shared[tuple[Step, ...]], records: Iterable[Record]) -> Iterator[pa.RecordBatch]:
    for _, table in after_steps(steps, records):
        yield from in_spark_types(table).to_batches(_BATCH_ROWS)

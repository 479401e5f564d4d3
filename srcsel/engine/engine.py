"""One run's use of Spark: classic, Connect or Sail. It gives back all that it takes."""

from __future__ import annotations

import logging
import os
import sys
import tempfile
import uuid
import weakref
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar, cast

import pyarrow as pa

from srcsel.core.errors import first_line
from srcsel.core.locations import is_remote
from srcsel.core.rounds import CORES
from srcsel.engine import arrow, session, sharing, versions
from srcsel.engine.choice import EngineChoice, under_spark_submit
from srcsel.engine.storage import ArrowStorage, Storage, local_path
from srcsel.engine.tasks import Shared

if TYPE_CHECKING:
    from pyspark import SparkContext
    from pyspark.sql import DataFrame, SparkSession
    from pyspark.sql.connect.session import SparkSession as ConnectSession

Value = TypeVar("Value")

log = logging.getLogger("srcsel")

_LOCAL = ArrowStorage()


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


def _is_classic(spark: object) -> bool:
    return hasattr(spark, "__dict__") and "_jsparkSession" in vars(spark)


def _callers_session() -> SparkSession | None:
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
            if found is not None and all(found is not own.started.spark for own in _own.values()):
                return found
    return None


class Engine:
    """Runs one command's jobs, and frees what they held when it is closed.

    Spark starts at first use, so that bad options and files are reported without waiting.
    """

    def __init__(
        self, choice: EngineChoice, spark: SparkSession | ConnectSession | None = None
    ) -> None:
        self.choice = choice
        self.wants_delta = False
        self.short_lived = False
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
    def is_sail(self) -> bool:
        own = _own.get("sail")
        if self._given is not None:
            return own is not None and own.started.spark is self._given
        if self._spark is not None:
            return own is not None and own.started.spark is self._spark
        return self.choice.means_sail(self.wants_delta, _callers_session() is not None)

    @property
    def name(self) -> str:
        return "sail" if self.is_sail else "spark"

    @property
    def is_classic(self) -> bool:
        return _is_classic(self.spark)

    @property
    def is_one_machine(self) -> bool:
        """Whether the executors are sure to see this process's disk. Starts no session for it."""
        if self.is_sail:
            return True
        found = self._spark or self._given or _callers_session()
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
        if self.is_sail or choice.remote:
            key = choice.remote or "sail"
            if key not in _own or cast("ConnectSession", _own[key].started.spark).is_stopped:
                _own[key] = _Own(
                    session.start_remote(key)
                    if choice.remote
                    else session.start_sail(choice.verbose)
                )
            return _own[key].started.spark
        found, own = _callers_session(), _own.get("spark")
        if own is not None and found is own.started.spark:
            lacks_delta = self.wants_delta and not session.has_delta(own.started.spark)
            if lacks_delta or choice.master not in (None, own.master):
                _own.pop("spark").started.stop()
                found = None
        if found is None:
            started = session.start_spark(choice, self.wants_delta, self.short_lived)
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
            return _LOCAL, local_path(location)
        root = "/".join(location.split("/", 3)[:3]) if remote else ""
        if root not in self._storages:
            self._storages[root] = self._storage_at(location if remote else "/")
        storage = self._storages[root]
        if remote:
            return storage, location.rstrip("/")
        path = storage.qualified(location)
        return (storage, path) if is_remote(path) else (_LOCAL, local_path(location))

    def _storage_at(self, location: str) -> Storage:
        if not self.is_classic:
            return ArrowStorage(location)
        from srcsel.engine.hadoop import HadoopStorage

        return HadoopStorage(self.spark, location)

    def _may_have_other_default(self) -> bool:
        """Whether Spark could take a path without a scheme to be on a cluster's file system."""
        if self._given is not None:
            return _is_classic(self._given)
        if self.is_sail or self.choice.remote:
            return False
        found = _callers_session()
        if found is not None and all(found is not own.started.spark for own in _own.values()):
            return _is_classic(found)
        return under_spark_submit() or "HADOOP_CONF_DIR" in os.environ

    def task_count(self, wanted: int) -> int:
        """Spark queues the tasks that it has no core for. Sail runs, and holds, all at once."""
        return min(wanted, 2 * self.parallelism) if self.is_sail else wanted

    def frame(self, table: pa.Table) -> DataFrame:
        frame = arrow.frame_of(self.spark, table)
        return frame.coalesce(self.parallelism) if len(table) > 100_000 else frame

    def collect(self, frame: DataFrame) -> pa.Table:
        return arrow.collect(frame)

    def per_bucket(
        self,
        frame: DataFrame,
        function: Callable[[pa.Table], pa.Table],
        schema: str,
        partitions: int,
    ) -> DataFrame:
        """Return the rows that `function` makes of each group in the integer column `bucket`."""
        return arrow.per_bucket(frame, function, schema, partitions, self.is_sail)

    def scratch_folder(self) -> str:
        """Return a new local folder, which lasts as long as the run."""
        return self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="srcsel-"))

    def pin(self, frame: DataFrame) -> DataFrame:
        """Keep a DataFrame for several jobs. Sail has no cache, so there it goes to disk.

        A server that allows no cache, as Databricks serverless, works it out again for each job.
        """
        if self.is_sail:
            folder = tempfile.TemporaryDirectory(prefix="srcsel-")
            self._held[id(folder)] = (folder, folder.cleanup)
            frame.write.option("compression", "uncompressed").parquet(f"{folder.name}/rows")
            pinned = self.spark.read.schema(frame.schema).parquet(f"{folder.name}/rows")
            self._held[id(pinned)] = (pinned, self._held.pop(id(folder))[1])
            return pinned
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
        if self.is_sail:
            return sharing.on_this_machine(value)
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

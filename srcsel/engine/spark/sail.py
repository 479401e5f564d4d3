"""A Spark session without Java, for `to_spark()`: a Sail server inside this process.

No command needs it. It listens on a loopback port that has no password (docs/python.md).
"""

from __future__ import annotations

import os
import signal
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from srcsel.core.errors import SetupError
from srcsel.core.tables import ResultTable, loaded
from srcsel.engine.records import Batches
from srcsel.engine.spark.session import connect
from srcsel.engine.tables import in_spark_types

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_SETTINGS = {"RUST_LOG": "off", "SAIL_SPARK__SESSION_TIMEOUT_SECS": str(365 * 24 * 3600)}
"""Sail reads these as it starts. By default it forgets a session after 15 idle minutes."""
_BATCH_ROWS = 100_000
_starting = threading.Lock()
_running: dict[str, Any] = {}
_on_loan: weakref.WeakValueDictionary[int, _Lent] = weakref.WeakValueDictionary()


def is_started() -> bool:
    return "session" in _running


def is_own(spark: object) -> bool:
    return spark is not None and spark is _running.get("session")


def session() -> SparkSession:
    """Return the embedded session, which starts at the first call."""
    with _starting:
        if not is_started() or _running["session"].is_stopped:
            _running.update(_start(), process=os.getpid())
        if _running["process"] != os.getpid():
            raise SetupError(
                "The Sail session of `to_spark` does not survive a fork. Use `to_pandas`, or start "
                "processes with multiprocessing's 'spawn'."
            )
        return _running["session"]


def _start() -> dict[str, Any]:
    try:
        from pysail.spark import SparkConnectServer
    except ImportError as error:
        raise SetupError("Without a Spark session this needs pysail, which is missing.") from error
    with ExitStack() as restoring:
        for name in _SETTINGS.keys() - os.environ.keys():
            os.environ[name] = _SETTINGS[name]
            restoring.callback(os.environ.pop, name)
        if threading.current_thread() is threading.main_thread():
            # Sail takes Ctrl-C for itself at its first request.
            handler = signal.getsignal(signal.SIGINT) or signal.SIG_DFL
            restoring.callback(signal.signal, signal.SIGINT, handler)
        server = SparkConnectServer("127.0.0.1")
        server.start()
        assert server.listening_address is not None
        spark = connect(_without_proxy("sc://{}:{}".format(*server.listening_address)))
        spark.range(1).collect()
    return {"server": server, "session": spark}


def _without_proxy(url: str) -> Any:
    from pyspark.sql.connect import client

    builder: Any = getattr(client, "DefaultChannelBuilder", client.ChannelBuilder)  # for 3.5
    return builder(url, [("grpc.enable_http_proxy", 0)])


class _Lent:
    """A table that Sail's tasks, which run in this process, find again by its id."""

    def __init__(self, table: pa.Table) -> None:
        self.table, _on_loan[id(self)] = table, self

    def __reduce__(self) -> tuple[object, ...]:
        return _lent, (id(self),)


def _lent(key: int) -> _Lent:
    return _on_loan[key]


def _rows(lent: _Lent, batches: Batches) -> Iterator[pa.RecordBatch]:
    for _ in batches:
        yield from lent.table.to_batches(_BATCH_ROWS)


def frame_of(table: ResultTable) -> DataFrame:
    """Return the table as a DataFrame. No request carries the rows, so any size will do."""
    from pyspark.sql.pandas.types import from_arrow_schema

    lent = _Lent(in_spark_types(loaded(table)))
    one_task = session().range(1, numPartitions=1)
    return one_task.mapInArrow(partial(_rows, lent), from_arrow_schema(lent.table.schema))

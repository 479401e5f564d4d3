"""A Spark session without Java, for `to_spark()`: a Sail server inside this process.

No command needs it. It listens on a loopback port that has no password (docs/python.md).
"""

from __future__ import annotations

import ctypes
import os
import signal
import threading
import uuid
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from srcsel.core.errors import SetupError
from srcsel.core.tables import ResultTable, loaded
from srcsel.engine.records import Batches
from srcsel.engine.spark import arrow, versions
from srcsel.engine.spark.session import connect
from srcsel.engine.tables import in_spark_types

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_SETTINGS = {"RUST_LOG": "off", "SAIL_SPARK__SESSION_TIMEOUT_SECS": str(365 * 24 * 3600)}
"""Sail reads these as it starts. By default it forgets a session after 15 idle minutes."""
_BATCH_ROWS = 100_000
_MOST_SENT_BYTES = 32 << 20
"""The largest table that goes to Sail in a request: a quarter of the limit."""
_starting = threading.Lock()
_running: dict[str, Any] = {}
_on_loan: weakref.WeakValueDictionary[str, _Lent] = weakref.WeakValueDictionary()
_lent_for: dict[int, _Lent] = {}
"""By the id of a result's table, for as long as that lasts: a view may outlive its DataFrame."""


def is_started() -> bool:
    return "session" in _running


def is_own(spark: object) -> bool:
    return spark is not None and spark is _running.get("session")


def session() -> SparkSession:
    """Return the embedded session, which starts at the first call."""
    # Before the lock, which a forked process may have got while it was held.
    if _running.setdefault("process", os.getpid()) != os.getpid():
        raise SetupError(
            "The Sail session of `to_spark` does not survive a fork. Use `to_pandas`, or start "
            "processes with multiprocessing's 'spawn'."
        )
    with _starting:
        if not is_started() or _running["session"].is_stopped:
            _running.update(_start())
        return _running["session"]


def _start() -> dict[str, Any]:
    versions.check_pyspark()
    try:
        from pysail.spark import SparkConnectServer
    except ImportError as error:
        raise SetupError("Without a Spark session this needs pysail, which is missing.") from error
    with ExitStack() as restoring:
        for name in _SETTINGS.keys() - os.environ.keys():
            os.environ[name] = _SETTINGS[name]
            restoring.callback(os.environ.pop, name)
        # Sail takes Ctrl-C for itself at its first request.
        restoring.callback(_sigint_restorer())
        server = SparkConnectServer("127.0.0.1")
        server.start()
        assert server.listening_address is not None
        spark = connect(_channel("sc://{}:{}".format(*server.listening_address)))
        spark.range(1).collect()
    return {"server": server, "session": spark}


def _sigint_restorer() -> Callable[[], object]:
    """Return a function that puts SIGINT's present handler back. Any thread may call it."""
    address = ctypes.c_void_p
    get = ctypes.PYFUNCTYPE(address, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    put = ctypes.PYFUNCTYPE(address, ctypes.c_int, address)(("PyOS_setsig", ctypes.pythonapi))
    return partial(put, signal.SIGINT, get(signal.SIGINT))


def _channel(url: str) -> Any:
    """Return a channel that uses no proxy, and takes batches of any size."""
    from pyspark.sql.connect import client

    builder: Any = getattr(client, "DefaultChannelBuilder", client.ChannelBuilder)  # for 3.5
    return builder(url, [("grpc.enable_http_proxy", 0), ("grpc.max_receive_message_length", -1)])


class _Lent:
    """A table that Sail's tasks, which run in this process, find again by its key."""

    def __init__(self, table: pa.Table) -> None:
        self.table, self._key = table, uuid.uuid4().hex
        _on_loan[self._key] = self

    def __reduce__(self) -> tuple[object, ...]:
        return _lent, (self._key,)


def _lent(key: str) -> _Lent:
    if (found := _on_loan.get(key)) is None:
        raise SetupError("A view of a large result needs that result, or its DataFrame: keep one.")
    return found


def _rows(lent: _Lent, batches: Batches) -> Iterator[pa.RecordBatch]:
    for _ in batches:
        yield from lent.table.to_batches(_BATCH_ROWS)


def frame_of(table: ResultTable) -> DataFrame:
    """Return the table as a DataFrame. No request carries a large one, so any size will do."""
    from pyspark.sql.pandas.types import from_arrow_schema

    spark = session()
    if (lent := _lent_for.get(id(table))) is None:
        rows = in_spark_types(loaded(table))
        if rows.nbytes <= _MOST_SENT_BYTES:
            return arrow.frame_of(spark, rows)
        lent = _lent_for[id(table)] = _Lent(rows)
        weakref.finalize(table, _lent_for.pop, id(table), None)
    one_task = spark.range(1, numPartitions=1)
    return one_task.mapInArrow(partial(_rows, lent), from_arrow_schema(lent.table.schema))

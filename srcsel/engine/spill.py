"""Large cells on Sail, which has no cache and shuffles in memory.

Sail runs on this machine, so a task leaves a large value in a temporary file, and its row holds
only a pickle that loads that file. Elsewhere the value goes into the row, compressed.
"""

from __future__ import annotations

import os
import pickle
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import pyarrow as pa

from srcsel.engine.pickling import Compressed, dump

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from srcsel.engine.engine import Engine


class _InFile:
    def __init__(self, path: str) -> None:
        self.path = path

    def __reduce__(self) -> tuple[Callable[[str], object], tuple[str]]:
        return _load, (self.path,)


def _load(path: str) -> object:
    with open(path, "rb") as file:
        return pickle.load(file)


class Spill:
    """Its files last until it is closed, or nothing on the driver refers to it."""

    def __init__(self, folder: str | None = None) -> None:
        self.folder = folder
        self._owned: tempfile.TemporaryDirectory[str] | None = None

    @staticmethod
    def of(engine: Engine) -> Spill:
        if not engine.is_sail:
            return Spill()
        owned = tempfile.TemporaryDirectory(prefix="srcsel-", ignore_cleanup_errors=True)
        spill = Spill(owned.name)
        spill._owned = owned
        return spill

    def __reduce__(self) -> tuple[type[Spill], tuple[str | None]]:
        return Spill, (self.folder,)

    def __call__(self, value: object) -> object:
        """Something that unpickles as `value`."""
        if self.folder is None:
            return Compressed(value)
        path = os.path.join(self.folder, uuid.uuid4().hex)
        with open(path, "wb") as file:
            dump(value, file)
        return _InFile(path)

    def pin(self, engine: Engine, frame: DataFrame, schema: str) -> DataFrame:
        """Keep, for several jobs, a DataFrame whose large cells went through this spill."""
        if self.folder is None:
            return engine.pin(frame)
        rows = engine.collect(frame)
        tasks = max(1, min(len(rows), engine.parallelism))
        numbers = engine.spark.range(len(rows), numPartitions=tasks)
        return numbers.mapInArrow(partial(_listed, rows, self), schema)

    def close(self) -> None:
        if self._owned is not None:
            self._owned.cleanup()


def _listed(
    rows: pa.Table, kept_alive: Spill, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        yield from rows.take(batch["id"]).to_batches()

"""A round's state under Spark Connect, which has no broadcasts and takes requests up to 128 MB."""

from __future__ import annotations

import pickle
import tempfile
import uuid
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

import pyarrow as pa

from srcsel.engine.records import Inline, Shared

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Value = TypeVar("Value")

_MOST_INLINE_BYTES = 12 << 20
"""The largest value sent inside a request. A round's values, up to ten, all go in one."""


def _pickled(value: object) -> bytes:
    from pyspark import cloudpickle

    return cloudpickle.dumps(value, 5)


@dataclass(frozen=True)
class _Compressed(Generic[Value]):
    content: bytes | str
    """The bytes, or the name of the session's file that has them."""
    size: int

    @cached_property
    def value(self) -> Value:
        content = self.content
        if isinstance(content, str):
            from pyspark import SparkFiles

            content = Path(SparkFiles.get(content)).read_bytes()
        return pickle.loads(pa.decompress(content, self.size, "zstd"))


def through_server(spark: SparkSession, value: Value) -> Shared[Value]:
    """Return a handle to the value for the executors of a Connect server.

    A large value is uploaded in pieces, as a file. Connect removes it with the session.
    """
    content = _pickled(value)
    if len(content) <= _MOST_INLINE_BYTES:
        return Inline(value)
    packed = pa.compress(content, "zstd", asbytes=True)
    if len(packed) <= _MOST_INLINE_BYTES:
        return _Compressed(packed, len(content))
    with tempfile.TemporaryDirectory(prefix="srcsel-") as folder:
        path = Path(folder, f"srcsel-{uuid.uuid4().hex}")
        path.write_bytes(packed)
        spark.addArtifacts(str(path), file=True)
    return _Compressed(path.name, len(content))

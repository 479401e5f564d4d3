"""Small pickles of large cells. Each of a cell's bytes is copied several times in the JVM."""

from __future__ import annotations

import io
import pickle
from collections.abc import Callable
from typing import IO

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, compact, offsets_of
from srcsel.core.text import bytes_of


class _Pickler(pickle.Pickler):
    """Pickles text with each cell's length, mostly one byte, in place of an offset of eight."""

    def reducer_override(self, value: object) -> tuple[Callable[..., object], tuple[object, ...]]:
        if not isinstance(value, pa.LargeStringArray) or value.null_count or not value.buffers()[2]:
            return NotImplemented
        offsets, data = bytes_of(value)
        return _texts, (compact(np.diff(offsets)), pickle.PickleBuffer(data.data))


def _texts(lengths: Array, data: bytes) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets_of(lengths)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_string(), len(lengths), buffers)


def dump(value: object, file: IO[bytes]) -> None:
    _Pickler(file, 5).dump(value)


class Compressed:
    """A compressed pickle of a value, which unpickles as the value itself."""

    def __init__(self, value: object) -> None:
        dump(value, content := io.BytesIO())
        self._stored = pa.compress(content.getbuffer(), "lz4"), content.tell()

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...]]:
        return _restored, self._stored


def _restored(compressed: pa.Buffer, size: int) -> object:
    return pickle.loads(pa.decompress(compressed, size, "lz4"))

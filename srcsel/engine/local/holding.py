"""Values that the local engine keeps: in memory while there is room, then in a temporary file.

The file has no name, so the system removes it when the process ends, however it ends.
"""

from __future__ import annotations

import mmap
import pickle
import tempfile
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO

import pyarrow as pa

from srcsel.core.errors import SetupError
from srcsel.core.footprint import memory_bytes
from srcsel.engine.pickling import dump

MOST_HELD_BYTES = 1 << 30
"""Enough to keep a million items from 30 sources off the disk. Measured: more is no faster."""
_SHARE_OF_MEMORY = 8
"""A small machine gives an eighth of its memory; the tasks at work need several times that."""


class Room:
    """The bytes of memory that one run may still fill with what it keeps."""

    def __init__(self) -> None:
        self.left = min(MOST_HELD_BYTES, memory_bytes() // _SHARE_OF_MEMORY)
        self._lock = threading.RLock()

    def take(self, size: int) -> bool:
        """Return whether there was room for so many bytes. A negative size gives them back."""
        with self._lock:
            fits = size <= self.left
            self.left -= size * fits
            return fits


class _InMemory:
    def __init__(self, value: object, room: Room, size: int) -> None:
        self._value = value
        weakref.finalize(self, room.take, -size).atexit = False

    def __call__(self) -> object:
        return self._value


class Holder:
    """Holds the values of one stage. Its file lasts for as long as one of them is referred to."""

    def __init__(self, room: Room) -> None:
        self._room, self._lock = room, threading.Lock()
        self._file: IO[bytes] | None = None

    def hold(self, value: object) -> Callable[[], object]:
        """Return a function that gives the value back."""
        if self._room.take(size := _size_of(value)):
            return _InMemory(value, self._room, size)
        try:
            with self._lock:
                if self._file is None:
                    self._file = tempfile.TemporaryFile(prefix="srcsel-")  # noqa: SIM115
                    weakref.finalize(self, _close, self._file)
                start = self._file.tell()
                dump(value, self._file)
                self._file.flush()
                return partial(self._load, start, self._file.tell())
        except OSError as error:
            raise SetupError(
                f"The claims don't fit in memory, and the temporary folder {_folder()} can't take "
                f"them: {error.strerror}. Free some space there, or set TMPDIR to another folder."
            ) from error

    def _load(self, start: int, end: int) -> object:
        assert self._file is not None
        # Mapped, since threads and forked processes would share the file's position.
        first = start - start % mmap.ALLOCATIONGRANULARITY
        view = mmap.mmap(self._file.fileno(), end - first, offset=first, access=mmap.ACCESS_READ)
        with view, memoryview(view) as content:
            return pickle.loads(content[start - first :])


def _folder() -> str:
    try:
        return tempfile.gettempdir()
    except OSError:
        return "(none is writable)"


def _close(file: IO[bytes]) -> None:
    with suppress(OSError):  # a full disk refuses what is left in the buffer
        file.close()


def _size_of(value: object) -> int:
    """Return about how many bytes the arrays inside a value take."""
    if isinstance(value, pa.Table | pa.RecordBatch | pa.Array | pa.ChunkedArray):
        return value.get_total_buffer_size()
    if isinstance(value, list | tuple):
        return sum(map(_size_of, value))
    if hasattr(value, "nbytes"):
        return int(value.nbytes)
    return sum(map(_size_of, vars(value).values())) if hasattr(value, "__dict__") else 0

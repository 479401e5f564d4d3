"""Numba's compiler and cache, made safe. Importing this module imports Numba.

Numba's own cache watches only a function's own file, though its machine code holds its callees'
too, and it trusts whatever it reads back. Here each cache file starts with a checksum of the
package's source and of the machine code, so a stale file and a damaged one are both just misses.
"""

from __future__ import annotations

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, config, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
"""The options of `numba.njit`. No loop is called through a C pointer, so none needs that entry."""


class Dispatcher(CPUDispatcher):
    """A function that is compiled, or loaded from the cache, inside the context `pause()`."""

    def __init__(
        self, function: Callable[..., Any], pause: Callable[[], AbstractContextManager[None]]
    ) -> None:
        super().__init__(function, targetoptions=dict(_OPTIONS))
        self._pause = pause
        with suppress(RuntimeError, OSError):  # no folder is writable
            self._cache = _Cache(function)

    def compile(self, signature: object) -> object:
        """Return the machine code for these types, whatever `NUMBA_DISABLE_JIT` says.

        In the interpreter the loops' integers would overflow, and a search would take hours.
        """
        with self._pause(), global_compiler_lock:
            disabled, config.DISABLE_JIT = config.DISABLE_JIT, False
            try:
                return super().compile(signature)
            finally:
                config.DISABLE_JIT = disabled


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = _source_digest(sys.modules[function.__module__].__package__)
        self._cache_file = _CheckedFiles(Path(self.cache_path), self._impl.filename_base, source)

    def save_overload(self, signature: object, result: object) -> None:
        with suppress(OSError):  # the disk is full or, for code in a zip, the folder was not tried
            super().save_overload(signature, result)


class _CheckedFiles:
    def __init__(self, folder: Path, name: str, source: bytes) -> None:
        self._folder, self._name, self._source = folder, name, source

    def _path(self, key: object) -> Path:
        return self._folder / f"{self._name}.{_digest(repr(key).encode()).hex()[:16]}.nbc"

    def _checksum(self, code: bytes) -> bytes:
        return _digest(self._source + code)

    def save(self, key: object, data: object) -> None:
        code = serialize.dumps(data)
        self._path(key).write_bytes(self._checksum(code) + code)

    def load(self, key: object) -> object:
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        code = stored[len(self._source) :]
        return pickle.loads(code) if stored.startswith(self._checksum(code)) else None


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


@cache
def _source_digest(package: str) -> bytes:
    """Return a digest of the package's modules, and of the Numba that compiles them."""
    files = sorted(resources.files(package).iterdir(), key=lambda file: file.name)
    texts = [file.read_bytes() for file in files if file.name.endswith(".py")]
    return _digest(b"".join([numba.__version__.encode(), *texts]))

"""Compiles the driver's loops with Numba. Never imported on executors."""

import os
import tempfile
from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
_SETTINGS = {"nogil": True, "error_model": "numpy"}


def compiled(function: Function) -> Function:
    """Compile at the first call, and keep the machine code where a folder is writable."""
    try:
        cached = numba.njit(function, cache=True, **_SETTINGS)
        # For code in a zip, Numba does not check the folder that it chose.
        os.makedirs(cached.stats.cache_path, exist_ok=True)
        tempfile.TemporaryFile(dir=cached.stats.cache_path).close()
    except (RuntimeError, OSError):
        return numba.njit(function, **_SETTINGS)
    return cached

"""Compiles the driver's loops with Numba. Never imported on executors."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile at the first call, and keep the machine code where a folder is writable."""
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except (RuntimeError, OSError):
        return numba.njit(function, nogil=True, error_model="numpy")

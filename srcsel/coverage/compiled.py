"""The driver's compiled loops. Numba is not imported until one of them is called."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Return the function as one that compiles at its first call, or loads from the cache.

    It may call other compiled functions of its own package, and read that package's constants.
    """
    return cast(Function, _Loop(function))


class _Loop:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _dispatcher(self) -> Any:
        with _pause():
            from srcsel.coverage.dispatcher import Dispatcher

            return Dispatcher(self._function, _pause)

    @property
    def _numba_type_(self) -> object:
        """Return the type by which Numba knows this loop when another one calls it."""
        return self._dispatcher._numba_type_

    def __call__(self, *arguments: object) -> object:
        return self._dispatcher(*arguments)


class _Paused(threading.local):
    seconds = 0.0


_paused = _Paused()


def clock() -> float:
    """Return the seconds on a clock that stands still while this thread waits for the compiler."""
    return time.monotonic() - _paused.seconds


@contextmanager
def _pause() -> Iterator[None]:
    stopped_at = clock()
    try:
        yield
    finally:
        _paused.seconds = time.monotonic() - stopped_at

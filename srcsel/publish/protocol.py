"""The one way in which results go out: stage, read back, commit, sweep.

Until the commit, readers see the previous result. Nothing is removed before the commit, and the
commit waits until all that was staged has been read back. Each kind of storage has its own `Draft`.
"""

from __future__ import annotations

import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Generic, TypeVar

from srcsel.core.errors import OutputError, first_line
from srcsel.core.summary import Summary

Content = TypeVar("Content")

STAMP = r"\d{19}-[0-9a-f]{8}"
_ABANDONED_SECONDS = 24 * 3600
"""Without a lock, unfinished work of this age is a dead run's. Far longer than any write takes."""


class Draft(ABC, Generic[Content]):
    """A result on its way out."""

    @abstractmethod
    def stage(self, name: str, content: Content) -> None:
        """Write it where no reader looks, and read it back."""

    @abstractmethod
    def commit(self, summary: Summary) -> None:
        """Show all that was staged."""

    @abstractmethod
    def sweep(self) -> None:
        """Remove what the commit replaced, and what dead runs left."""

    @abstractmethod
    def discard(self) -> None:
        """Remove what was staged. Never called once the commit has begun."""


def publish(draft: Draft[Content], contents: Mapping[str, Content], summary: Summary) -> None:
    """Stage the contents in the draft, commit them together, and sweep up what they replace."""
    try:
        for name, content in contents.items():
            draft.stage(name, content)
    except BaseException:
        with suppress(Exception):
            draft.discard()
        raise
    draft.commit(summary)
    draft.sweep()


def new_stamp() -> str:
    """Return a unique name for a run, which sorts in order of time."""
    return f"{time.time_ns():019d}-{uuid.uuid4().hex[:8]}"


def is_abandoned(stamp: str) -> bool:
    return time.time() - int(stamp[:19]) / 1e9 > _ABANDONED_SECONDS


@contextmanager
def writing(location: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"Can't write to {location}: {error.strerror or first_line(error)}"
        ) from error


def in_the_way(path: str, why: str = "srcsel did not write it") -> OutputError:
    return OutputError(f"{path} is in the way, and {why}. Move it, or choose another `out`.")

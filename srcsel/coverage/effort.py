"""How long a search goes on: by default for an amount of work, so that reruns agree."""

from __future__ import annotations

import math

from srcsel.coverage.compiled import clock

WORK_PER_SECOND = 700_000_000
"""A unit of work is about one visit to a claim. This is a slow core's rate."""

_DEFAULT_WORK = 6 * WORK_PER_SECOND
"""The work of a search without a time limit: less than Spark takes to start."""


class Effort:
    """A search's allowance: an amount of work or, with a `time_limit`, seconds from now.

    Time spent on compiling does not count.
    """

    def __init__(self, time_limit: float | None, claims: int) -> None:
        self.timed = time_limit is not None
        self._started = clock()
        self._seconds = math.inf if time_limit is None else time_limit
        # Small problems are exhausted early, and large ones take long to read anyway.
        scale = min(1.0, (claims + 1) / 5_000) * min(4.0, max(1.0, claims / 5_000_000))
        self.work = int(_DEFAULT_WORK * scale)
        self._spent = 0

    def spend(self, work: int) -> None:
        self._spent += work

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._seconds - (clock() - self._started))

    @property
    def out_of_time(self) -> bool:
        return self.seconds_left <= 0

    @property
    def work_used(self) -> float:
        return self._spent / self.work

    @property
    def used(self) -> float:
        """Return the share spent so far."""
        if self.timed:
            return 1 - self.seconds_left / self._seconds if self._seconds else 1.0
        return self.work_used

    def portion(self, share: float) -> int:
        """Return the work for one uninterrupted stretch, and count it as spent."""
        work = int(self.work * share)
        if self.timed:
            work = min(work, int(self.seconds_left * WORK_PER_SECOND / 2))
        self.spend(work)
        return work

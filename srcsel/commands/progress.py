"""Time each stage, name its Spark jobs, and say what is going on."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

log = logging.getLogger("srcsel")

_DESCRIPTIONS = {
    "read": "Reading the inputs",
    "start": "Starting the engine",
    "entries": "Finding the entries",
    "blocks": "Grouping claims by source",
    "shards": "Grouping claims by item",
    "load": "Loading the index",
    "truth": "Discovering the truth",
    "query": "Weighing the query",
    "greedy": "Picking sources",
    "bound": "Bounding the best selection",
    "refine": "Refining the selection",
    "grasp": "Searching with GRASP",
    "accuracy": "Searching for the most accurate sources",
    "estimate": "Estimating the accuracy",
    "review": "Choosing the items to check",
    "waterfall": "Learning the waterfall",
    "fuse": "Fusing the claims",
    "evaluate": "Evaluating the selection",
    "overlap": "Comparing the sources",
    "report": "Drawing the report",
    "generate": "Generating data",
    "publish": "Writing the results",
}
_SECONDS_WORTH_A_LINE = 2
_SECONDS_A_HEARTBEAT = 30
"""How often a long stage logs that it is alive. A judgement, to keep the log short."""

Spinner = Callable[[str], AbstractContextManager[object]]


@dataclass(frozen=True)
class Terminal:
    """What the command line adds to a run. Its process ends with the run."""

    spinner: Spinner | None
    spelled: Callable[[str], str]
    """A function that rewrites the options in a message as flags."""


@contextmanager
def _heartbeat(description: str) -> Iterator[None]:
    done, started = threading.Event(), time.perf_counter()

    def beat() -> None:
        while not done.wait(_SECONDS_A_HEARTBEAT):
            log.info("%s: %.0f s so far", description, time.perf_counter() - started)

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        done.set()


class Progress:
    """Times the stages of a run, and shows a spinner or log lines for them."""

    def __init__(self, name_jobs: Callable[[str], None], spinner: Spinner | None = None) -> None:
        self.timings: dict[str, float] = {}
        self._name_jobs, self._spinner = name_jobs, spinner

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        description, started = _DESCRIPTIONS[name], time.perf_counter()
        self._name_jobs(f"srcsel: {description}")
        log.debug("%s", description)
        with (self._spinner or _heartbeat)(description):
            yield
        seconds = time.perf_counter() - started
        self.timings[name] = round(self.timings.get(name, 0) + seconds, 3)
        if self._spinner is None and seconds >= _SECONDS_WORTH_A_LINE:
            log.info("%s took %.1f s", description, seconds)

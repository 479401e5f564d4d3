"""One run's surroundings: its engine, notes and clock, and their clean-up."""

from __future__ import annotations

import datetime
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import srcsel
from srcsel.errors import InputError, SetupError, first_line
from srcsel.io.delta import table_reference
from srcsel.io.notes import Notes
from srcsel.io.outputs import is_delta
from srcsel.io.tables import Reader, is_spark_frame, locations_in
from srcsel.options import INPUTS, RunOptions, TruthOptions
from srcsel.progress import Progress, Spinner
from srcsel.redact import redact
from srcsel.rounds.engine import Engine

SUMMARY_FORMAT_VERSION = 1


class Run:
    def __init__(
        self, options: RunOptions, spark: Any, spinner: Spinner | None, one_off: bool
    ) -> None:
        inputs = (
            {name: getattr(options, name, None) for name in INPUTS}
            if isinstance(options, TruthOptions)
            else {}
        )
        values = [
            each
            for value in inputs.values()
            for each in (value if isinstance(value, list | tuple) else [value])
        ]
        frames: Iterator[Any] = filter(is_spark_frame, values)
        spark = next((frame.sparkSession for frame in frames), None) if spark is None else spark
        self.engine = Engine(options, spark)
        self.one_off = one_off
        """Whether the process ends with this run."""
        locations = [each for name, value in inputs.items() for each in locations_in(name, value)]
        self.engine.wants_delta = (isinstance(options, TruthOptions) and is_delta(options)) or any(
            map(_may_be_delta, locations)
        )
        self.notes = Notes(set_aside=getattr(options, "bad_rows", "") == "reject")
        self.reader = Reader(self.engine, self.notes)
        self.progress = Progress(self.engine.name_jobs, spinner)
        self.stage = self.progress.stage
        self._options, self._started = options, datetime.datetime.now(datetime.UTC)
        self.id = (
            getattr(options, "run_id", None)
            or f"{self._started:%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:6]}"
        )

    def start_spark(self, small: bool = False) -> None:
        self.engine.short_lived = small and self.one_off
        with self.stage("start"):
            self.engine.spark  # noqa: B018

    def summary(self, **figures: Any) -> dict[str, Any]:
        return {
            "format_version": SUMMARY_FORMAT_VERSION,
            "srcsel_version": srcsel.__version__,
            "run_id": self.id,
            "started_at": self._started.isoformat(timespec="seconds"),
            **figures,
            "rejected": len(self.notes.rejected),
            "inputs": self.notes.inputs,
            "guesses": self.notes.guesses,
            "warnings": [redact(warning) for warning in self.notes.warnings],
            "timings": dict(self.progress.timings),
            "options": self._options.described(),
        }


def _may_be_delta(location: str) -> bool:
    """Decided before Spark starts, since jars can't be added later."""
    path = re.sub(r"^file:(//)?", "", location)
    return table_reference(location) is not None or os.path.isdir(os.path.join(path, "_delta_log"))


@contextmanager
def running(
    options: RunOptions, spark: Any = None, spinner: Spinner | None = None, one_off: bool = False
) -> Iterator[Run]:
    run = Run(options, spark, spinner, one_off)
    interrupted = False
    try:
        yield run
    except KeyboardInterrupt:
        interrupted = True
        raise
    except Exception as error:
        if type(error).__module__.startswith(("pyspark", "py4j")):
            _explain(error)
        raise
    finally:
        run.engine.close(interrupted)


def _explain(error: Exception) -> None:
    """Raise the cause of a failed Spark job, if it is one that the user can act on."""
    text = str(error)
    if found := re.search(r"InputError: (.*)", text):
        raise InputError(found[1]) from error
    if found := re.search(r"No module named '(srcsel|numpy|pyarrow)", text):
        raise SetupError(
            f"The executors lack {found[1]}. They need NumPy, PyArrow and srcsel itself; make its "
            "zip with `python -m srcsel.shipping srcsel.zip` and pass it with --py-files."
        ) from error
    if found := re.search(r"\[(?:FAILED_READ_FILE|PATH_NOT_FOUND|CANNOT_READ_FILE_FOOTER).*", text):
        raise InputError(first_line(Exception(found[0]))) from error

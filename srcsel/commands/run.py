"""One run's surroundings: its engine, notes and clock, and their clean-up."""

from __future__ import annotations

import datetime
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import srcsel
from srcsel.commands.progress import Progress, Terminal
from srcsel.core.errors import InputError, SetupError, first_line
from srcsel.core.locations import is_location, is_remote, may_be_delta
from srcsel.core.notes import Notes
from srcsel.core.redact import redact
from srcsel.core.summary import SUMMARY_FORMAT_VERSION, Summary
from srcsel.engine.choice import engine_for
from srcsel.engine.engine import Engine
from srcsel.engine.spark.session import SparkChoice
from srcsel.options.base import INPUTS, RunOptions
from srcsel.publish.status import recorded
from srcsel.read.tables import Reader, is_spark_frame, locations_in

if TYPE_CHECKING:
    from srcsel.options.keywords import Session


def _engine_for(options: RunOptions, spark: Session | None) -> Engine:
    given = dict(options)
    inputs = {name: given.get(name) for name in INPUTS}
    values: list[Any] = [
        each
        for value in inputs.values()
        for each in (value if isinstance(value, list | tuple) else [value])
    ]
    if spark is None:
        spark = next((each.sparkSession for each in values if is_spark_frame(each)), None)
    locations = [each for name, value in inputs.items() for each in locations_in(name, value)]
    locations += [
        os.fspath(given[name])
        for name in ("index", "out", "status")
        if is_location(given.get(name))
    ]
    wants_delta = given.get("format") == "delta" or any(map(may_be_delta, locations))
    jars = tuple(options.delta_jars)
    choice = SparkChoice(options.master, options.remote, jars, options.verbose, wants_delta)
    return engine_for(options.engine, choice, spark, any(map(is_remote, locations)))


class Run:
    """What the stages of one command share: the engine, the reader, notes and timings."""

    def __init__(
        self, options: RunOptions, spark: Session | None, terminal: Terminal | None
    ) -> None:
        self.engine, self.terminal = _engine_for(options, spark), terminal
        self.notes = Notes(set_aside=getattr(options, "bad_rows", "") == "reject")
        self.reader = Reader(self.engine, self.notes)
        self.progress = Progress(self.engine.name_jobs, terminal.spinner if terminal else None)
        self.stage = self.progress.stage
        self._options, self._started = options, datetime.datetime.now(datetime.UTC)
        self.id = (
            getattr(options, "run_id", None)
            or f"{self._started:%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:6]}"
        )

    def start_engine(self, small: bool = False) -> None:
        with self.stage("start"):
            self.engine.start(short_lived=small and self.terminal is not None)

    def spelled(self, message: str) -> str:
        """Return the message with options as flags on the command line, else as keywords."""
        return self.terminal.spelled(message) if self.terminal else message

    def changed_options(self) -> dict[str, object]:
        options = self._options
        return {name: value for name, value in options.described().items() if options.given(name)}

    def summary(self, **figures: object) -> Summary:
        """Return the run's summary: these figures, and the keys that every command has."""
        return {
            "format_version": SUMMARY_FORMAT_VERSION,
            "srcsel_version": srcsel.__version__,
            "run_id": self.id,
            "started_at": self._started.isoformat(timespec="seconds"),
            "engine": self.engine.name,
            **figures,
            "values": self.notes.values,
            "rejected": len(self.notes.rejected),
            "inputs": self.notes.inputs,
            "guesses": self.notes.guesses,
            "warnings": [self.spelled(redact(warning)) for warning in self.notes.warnings],
            "timings": dict(self.progress.timings),
            "options": self._options.described(),
        }


@contextmanager
def running(
    options: RunOptions, spark: Session | None = None, terminal: Terminal | None = None
) -> Iterator[Run]:
    """Yield a new `Run`. When it ends, record its status and release what the engine holds."""
    run = Run(options, spark, terminal)
    interrupted = False
    try:
        with recorded(run.engine, options.status, run.id, run.spelled), _explained():
            yield run
    except KeyboardInterrupt:
        interrupted = True
        raise
    finally:
        run.engine.close(interrupted)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if type(error).__module__.startswith(("pyspark", "py4j")):
            _explain(error)
        raise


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

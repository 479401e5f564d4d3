"""A run's outcome in a file, for schedulers that never see its exit code."""

from __future__ import annotations

import datetime
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from srcsel.core.errors import OutputError, QualityGateError, SrcselError, first_line
from srcsel.core.redact import redact
from srcsel.engine.engine import Engine
from srcsel.engine.storage import Storage
from srcsel.publish.files import document_writer, write_file
from srcsel.publish.protocol import new_stamp, writing

_MOST_BYTES = 1 << 20
"""Far above any status, so that a large file given by mistake is not read."""


@contextmanager
def recorded(
    engine: Engine, location: str | None, run_id: str, spelled: Callable[[str], str]
) -> Iterator[None]:
    """Keep a status file that says `running` until the end, so that a killed run shows."""
    if location is None:
        yield
        return

    def record(outcome: str, message: str | None = None) -> None:
        status = {
            "outcome": outcome,
            "message": message and spelled(redact(message)),
            "run_id": run_id,
            "at": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        }
        with writing(location):
            storage, path = engine.locate(location)
            if not _is_free(storage, path):
                raise OutputError(
                    f"{path} is in the way, and is no status of srcsel's. Choose another `status`."
                )
            folder, _, name = path.rpartition("/")
            write_file(storage, new := f"{folder}/_{name}.{new_stamp()}", document_writer(status))
            storage.replace(new, path)

    try:
        record("running")
        yield
    except BaseException as error:
        # The session may be gone; the first error is the one to report.
        with suppress(Exception):
            record(*_outcome_of(error))
        raise
    record("succeeded")


def _outcome_of(error: BaseException) -> tuple[str, str | None]:
    if isinstance(error, SrcselError):
        return "gate_failed" if isinstance(error, QualityGateError) else "refused", str(error)
    if isinstance(error, KeyboardInterrupt):
        return "stopped", None
    return "crashed", f"{type(error).__name__}: {first_line(error)}"


def _is_free(storage: Storage, path: str) -> bool:
    stat = storage.stat(path)
    if stat is None:
        return True
    if not stat.is_folder and stat.size <= _MOST_BYTES:
        with suppress(ValueError, AttributeError):
            return {"outcome", "message", "run_id", "at"} <= json.loads(storage.read(path)).keys()
    return False

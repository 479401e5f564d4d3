"""Drafts of Delta tables.

Delta has no transaction across tables. So every row carries the `attempt` that wrote it, and a
run counts only once its row in `runs` names that attempt.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Mapping

import pyarrow as pa

from srcsel.core.errors import OutputError, quoted
from srcsel.core.summary import Summary
from srcsel.core.tables import ResultTable
from srcsel.engine.engine import Engine
from srcsel.engine.storage import Storage
from srcsel.engine.tables import delta_versions
from srcsel.publish.drafts import publish_files
from srcsel.publish.files import Document, text_of
from srcsel.publish.folder import Folder
from srcsel.publish.protocol import Draft, in_the_way, is_abandoned, new_stamp

_OWNER_FILE = "_srcsel"
_TRIES = 5
"""Each lost race means that another writer finished, so this serves five at once."""
_LOST_RACE = "Concurrent|ProtocolChanged|MetadataChanged|CommitFailed"
"""How Spark and delta-rs say that another writer came first."""
_MOST_SWEPT = 100
"""Attempts in one predicate, which Spark parses recursively. The next run takes the rest."""
_RUN_FIGURES = ("cost", "contribution", "total_contribution", "coverage", "bound", "gap")


class DeltaTable:
    """A Delta table that is srcsel's own, or not there yet."""

    def __init__(self, engine: Engine, storage: Storage, path: str) -> None:
        self.engine, self.storage, self.path = engine, storage, path

    def check_owned(self) -> None:
        stat = self.storage.stat(self.path)
        if stat is None:
            return
        names = [each.name for each in self.storage.children(self.path)] if stat.is_folder else []
        if not stat.is_folder or (names and _OWNER_FILE not in names):
            raise in_the_way(self.path)

    @property
    def exists(self) -> bool:
        return bool(delta_versions(self.storage, self.path))

    def rows(self, *columns: str) -> list[tuple[str, ...]]:
        """Return the distinct rows of these columns, in ascending order."""
        with self.engine.explained(self._failure):
            table = self.engine.read_delta(self.storage, self.path).columns(*columns)
            return sorted(tuple(row.values()) for row in table.collect(distinct=True).to_pylist())

    def write(
        self, table: ResultTable, keys: Mapping[str, str], replace_where: str | None = None
    ) -> None:
        """Replace the table, or some of its rows. `keys` are columns to put first."""
        self._change(self.engine.write_delta, table, self.storage, self.path, keys, replace_where)

    def delete(self, where: str) -> None:
        self._change(self.engine.delete_delta, self.storage, self.path, where)

    def _failure(self, reason: str) -> OutputError:
        return OutputError(f"Can't write to {self.path}: {reason}")

    def _change(self, change: Callable[..., None], *arguments: object) -> None:
        self.check_owned()
        if self.storage.stat(f"{self.path}/{_OWNER_FILE}") is None:
            self.storage.create(f"{self.path}/{_OWNER_FILE}").close()
        for tries_left in reversed(range(_TRIES)):
            with self.engine.explained(self._failure):
                try:
                    change(*arguments)
                    break
                except Exception as error:
                    if not tries_left or not re.search(_LOST_RACE, f"{type(error)} {error}"):
                        raise
        if not self.exists:
            raise OSError(f"the engine wrote {self.path}, but it is not to be seen from here")


def latest_summary(runs: DeltaTable) -> Summary | None:
    if not runs.exists:
        return None
    rows = runs.rows("attempt", "summary")
    return json.loads(rows[-1][1]) if rows else None


class RunRows(Draft[ResultTable]):
    """One run's rows in tables that keep every run. Its row in `runs` is the commit.

    That row holds the JSON documents too, so that they are committed with the tables.
    """

    def __init__(
        self,
        engine: Engine,
        folder: Folder,
        has_lock: bool,
        names: Iterable[str],
        run_id: str,
        documents: Mapping[str, Document],
        after_commit: Callable[[], None],
    ) -> None:
        self.engine, self.has_lock, self.after_commit = engine, has_lock, after_commit
        self.run_id, self.attempt, self.documents = run_id, new_stamp(), documents
        self.tables = {
            name: DeltaTable(engine, folder.storage, folder.at(name)) for name in ("runs", *names)
        }
        self.had_rows = any(table.exists for table in self.tables.values())

    def _write(self, name: str, table: ResultTable, attempts: str) -> None:
        keys = {"run_id": self.run_id, "attempt": self.attempt}
        self.tables[name].write(table, keys, f"run_id = {_id(self.run_id)} AND {attempts}")

    def stage(self, name: str, content: ResultTable) -> None:
        self._write(name, content, f"attempt = {_id(self.attempt)}")

    def commit(self, summary: Summary) -> None:
        # Without a lock, a later attempt may have committed already, and then it must win.
        attempts = "true" if self.has_lock else f"attempt <= {_id(self.attempt)}"
        self._write("runs", _run_row(summary, self.documents), attempts)
        self.after_commit()

    def discard(self) -> None:
        """Leave the rows: readers ignore them, and the next run's sweep removes them."""

    def sweep(self) -> None:
        """Remove the rows of earlier attempts, and of those that died before their commit."""
        if self.has_lock and not self.had_rows:
            return
        committed: dict[str, str] = {}
        for name, table in self.tables.items():
            if not table.exists:
                continue
            found = table.rows("run_id", "attempt")
            if name == "runs":
                committed = {run_id: attempt for run_id, attempt in found}  # noqa: C416
            stale = [
                f"(run_id = {_id(run_id)} AND attempt = {_id(attempt)})"
                for run_id, attempt in found
                if attempt < committed.get(run_id, "")
                or (attempt != committed.get(run_id) and (self.has_lock or is_abandoned(attempt)))
            ]
            if stale:
                table.delete(" OR ".join(stale[:_MOST_SWEPT]))


class WholeTables(Draft[ResultTable]):
    """Tables that hold one run. Delta replaces each whole, and keeps what it held as a version."""

    def __init__(self, engine: Engine, folder: Folder) -> None:
        self.engine, self.folder = engine, folder
        self.tables: dict[str, ResultTable] = {}

    def stage(self, name: str, content: ResultTable) -> None:
        self.tables[name] = content

    def commit(self, summary: Summary) -> None:
        with self.folder.opened():
            for name, table in reversed(self.tables.items()):
                DeltaTable(self.engine, self.folder.storage, self.folder.at(name)).write(table, {})
        publish_files(self.folder, {}, summary, named=True)

    def sweep(self) -> None:
        """Leave old versions to `VACUUM`, which is the user's to run."""

    def discard(self) -> None:
        """Do nothing, since nothing is written before the commit."""


def _id(text: str) -> str:
    if not re.fullmatch(r"[\w.:+=@-]+", text):
        raise OutputError(f"The results hold a run id that srcsel did not write: {quoted(text)}.")
    return f"'{text}'"


def _run_row(summary: Summary, documents: Mapping[str, Document]) -> pa.Table:
    row = {"started_at": summary["started_at"]}
    if "selected" in summary:
        row["sources"] = len(summary["selected"])
    for name in _RUN_FIGURES:
        if isinstance(summary.get(name), int | float):
            row[name] = float(summary[name])
    row["summary"] = json.dumps(summary)
    for name, document in documents.items():
        if name.endswith(".json"):
            row[name.removesuffix(".json")] = text_of(document)
    return pa.Table.from_pylist([row])

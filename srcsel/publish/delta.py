"""Results as Delta tables.

Delta has no transaction across tables. So every row carries the `attempt` that wrote it, and a
run counts only once its row in `runs` names that attempt.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import Any

import pyarrow as pa

from srcsel.core.errors import OutputError, quoted
from srcsel.engine.delta import explained, versions_of
from srcsel.engine.engine import Engine
from srcsel.engine.storage import Storage
from srcsel.publish.folder import Folder, is_abandoned, new_stamp, writing

_MARKER = "_srcsel"
_TRIES = 5
RESULT_TABLES = ("selection", "answers", "rejected")


class Table:
    """A Delta table that is srcsel's own, or not there yet."""

    def __init__(self, engine: Engine, storage: Storage, path: str) -> None:
        self.engine, self.storage, self.path = engine, storage, path

    def check_owned(self) -> None:
        stat = self.storage.stat(self.path)
        names = (
            [child.name for child in self.storage.children(self.path)]
            if stat and stat.is_folder
            else []
        )
        if stat and (not stat.is_folder or (names and _MARKER not in names)):
            raise OutputError(
                f"{self.path} is in the way, and srcsel did not write it. "
                "Move it, or choose another `out`."
            )

    @property
    def exists(self) -> bool:
        return bool(versions_of(self.storage, self.path))

    def read(self) -> Any:
        return self.engine.spark.read.format("delta").load(self.storage.uri(self.path))

    def write(self, frame: Any, replace_where: str | None = None) -> None:
        self.check_owned()
        if self.storage.stat(f"{self.path}/{_MARKER}") is None:
            self.storage.create(f"{self.path}/{_MARKER}").close()
        for tries_left in reversed(range(_TRIES)):
            exists, rows = self.exists, frame
            if exists and replace_where is not None and self.engine.is_sail:
                # Sail fails on list columns unless the new rows take the table's own types.
                rows = self.read().limit(0).unionByName(frame, allowMissingColumns=True)
            writer = rows.write.format("delta").mode("overwrite" if exists else "append")
            if replace_where is not None:
                writer = writer.partitionBy("run_id").option("mergeSchema", True)
                if exists:
                    writer = writer.option("replaceWhere", replace_where)
            with explained(
                self.engine, lambda reason: OutputError(f"Can't write to {self.path}: {reason}")
            ):
                try:
                    writer.save(self.storage.uri(self.path))
                    return
                except Exception as error:
                    if not tries_left or not re.search(
                        "Concurrent|ProtocolChanged|MetadataChanged", str(error)
                    ):
                        raise


class RunTables:
    """`selection`, `answers`, `rejected` and `runs` under one folder, keyed by `run_id`."""

    def __init__(self, engine: Engine, folder: Folder) -> None:
        self.engine, self.folder = engine, folder
        self.tables = {
            name: Table(engine, folder.storage, f"{folder.path}/{name}")
            for name in (*RESULT_TABLES, "runs")
        }

    def previous(self) -> dict[str, Any] | None:
        if not self.tables["runs"].exists:
            return None
        rows = (
            self.tables["runs"].read().orderBy("attempt", ascending=False).select("summary").take(1)
        )
        return json.loads(rows[0][0]) if rows else None

    def publish(
        self, tables: dict[str, pa.Table], summary: dict[str, Any], then: Callable[[], None]
    ) -> None:
        """`then` runs once the run is committed."""
        with writing(self.folder.path), self.folder.prepared() as has_lock:
            run_id, attempt = summary["run_id"], new_stamp()
            had_rows = any(table.exists for table in self.tables.values())

            def write(name: str, table: pa.Table, attempts: str) -> None:
                keys = [pa.repeat(run_id, len(table)), pa.repeat(attempt, len(table))]
                keyed = pa.table(
                    [*keys, *table.columns], ["run_id", "attempt", *table.column_names]
                )
                frame = self.engine.frame(keyed).coalesce(1 + len(table) // 5_000_000)
                self.tables[name].write(frame, f"run_id = {_id(run_id)} AND {attempts}")

            for name, table in tables.items():
                write(name, table, f"attempt = {_id(attempt)}")
            # Without a lock, a later attempt may have committed already, and then it must win.
            write("runs", _run_row(summary), "true" if has_lock else f"attempt <= {_id(attempt)}")
            then()
            if had_rows or not has_lock:
                self._remove_superseded(has_lock)

    def _remove_superseded(self, has_lock: bool) -> None:
        """Rows of earlier attempts, and of attempts that died before their row in `runs`."""
        committed: dict[str, str] = {}
        for name in ("runs", *RESULT_TABLES):
            table = self.tables[name]
            if not table.exists:
                continue
            found = sorted(
                map(tuple, table.read().select("run_id", "attempt").distinct().collect())
            )
            committed = committed or dict(found)
            stale = [
                f"(run_id = {_id(run_id)} AND attempt = {_id(attempt)})"
                for run_id, attempt in found
                if attempt < committed.get(run_id, "")
                or (attempt != committed.get(run_id) and (has_lock or is_abandoned(attempt)))
            ]
            if stale:
                table.write(table.read().limit(0), " OR ".join(stale[:100]))


def _id(text: str) -> str:
    if not re.fullmatch(r"[\w.:+=@-]+", text):
        raise OutputError(f"The results hold a run id that srcsel did not write: {quoted(text)}.")
    return f"'{text}'"


def _run_row(summary: dict[str, Any]) -> pa.Table:
    figures = ("cost", "contribution", "total_contribution", "coverage", "bound", "gap")
    return pa.table(
        {
            "started_at": [summary["started_at"]],
            "sources": [len(summary["selected"])],
            **{name: [float(summary[name])] for name in figures},
            "summary": [json.dumps(summary)],
        }
    )

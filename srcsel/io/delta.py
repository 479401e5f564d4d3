"""Read Delta and catalog tables, and write results as Delta tables.

Delta has no transaction across tables. So every row carries the `attempt` that wrote it, and a
run counts only once its row in `runs` names that attempt.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from srcsel.errors import InputError, OutputError, SetupError, first_line, quoted
from srcsel.io.publish import Folder, is_abandoned, new_stamp, writing
from srcsel.io.storage import Storage
from srcsel.rounds import session
from srcsel.rounds.engine import Engine

_MARKER = "_srcsel"
_TRIES = 5
RESULT_TABLES = ("selection", "answers", "rejected")


_REFERENCE = re.compile(r"(delta|table):(.+?)(?:@v(\d+))?")


@dataclass(frozen=True)
class TableReference:
    """`delta:PATH` or `table:NAME`, either with `@v7` for a version."""

    kind: str
    name: str
    version: int | None = None


def table_reference(location: str) -> TableReference | None:
    found = _REFERENCE.fullmatch(location)
    return (
        TableReference(found[1], found[2], int(found[3]) if found[3] else None) if found else None
    )


def _identifier(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def require_delta(engine: Engine) -> None:
    engine.wants_delta = True
    if not engine.is_sail and not session.has_delta(engine.spark):
        settings = session.delta_settings([], resolve=False)
        raise SetupError(
            f"This Spark session was started without Delta. Start it with --packages "
            f"{session.delta_package()} and --conf spark.sql.extensions="
            f"{settings['spark.sql.extensions']} --conf spark.sql.catalog.spark_catalog="
            f"{settings['spark.sql.catalog.spark_catalog']}, or let srcsel start it and write the "
            "location as delta:PATH."
        )


@contextmanager
def _explained(engine: Engine, failure: Callable[[str], Exception]) -> Iterator[None]:
    from pyspark.errors import PySparkException

    try:
        yield
    except Exception as error:
        if re.search(
            r"NoSuchMethodError|NoClassDefFoundError|ClassNotFound|DATA_SOURCE_NOT_FOUND",
            str(error),
        ):
            raise SetupError(
                f"Delta's jars are missing, or do not match Spark {engine.spark.version}. Give "
                f"spark-submit --packages {session.delta_package()}, or srcsel --delta-jars."
            ) from error
        if isinstance(error, PySparkException):
            raise failure(first_line(error)) from error
        raise


def read_table(engine: Engine, reference: TableReference) -> tuple[Any, int | None]:
    """The table at one version, so that every scan sees the same rows, and that version."""
    if reference.kind == "delta":
        require_delta(engine)
    spark, version = engine.spark, reference.version
    with _explained(engine, lambda reason: InputError(f"{reference.name} can't be read: {reason}")):
        if reference.kind == "table":
            parts = re.findall(r"`((?:[^`]|``)+)`|([^.`]+)", reference.name)
            name = ".".join(
                _identifier(plain or quoted_part.replace("``", "`")) for quoted_part, plain in parts
            )
            described = spark.sql(f"DESCRIBE TABLE EXTENDED {name}").collect()
            if version is None and any(
                (row[0], str(row[1]).lower()) == ("Provider", "delta") for row in described
            ):
                version = spark.sql(f"DESCRIBE HISTORY {name} LIMIT 1").collect()[0]["version"]
            reader = spark.read if version is None else spark.read.option("versionAsOf", version)
            frame = reader.table(name)
        else:
            storage, path = engine.locate(reference.name)
            version = _latest_version(storage, path, reference.name) if version is None else version
            frame = (
                spark.read.format("delta").option("versionAsOf", version).load(storage.uri(path))
            )
        frame.schema  # noqa: B018 (Connect reports a bad table only when asked about it)
    return frame, version


def _versions(storage: Storage, path: str) -> list[int]:
    names = (child.name for child in storage.children(f"{path}/_delta_log"))
    return [int(name[:20]) for name in names if re.fullmatch(r"\d{20}\.json", name)]


def _latest_version(storage: Storage, path: str, location: str) -> int:
    if not (versions := _versions(storage, path)):
        raise InputError(f"{location} is not a Delta table.")
    return max(versions)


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
                "Move it, or choose another --out."
            )

    @property
    def exists(self) -> bool:
        return bool(_versions(self.storage, self.path))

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
            with _explained(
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

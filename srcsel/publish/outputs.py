"""Where each command's results go, in each format."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any
from urllib.parse import quote

import pyarrow as pa

from srcsel.core.errors import OptionError
from srcsel.engine.delta import require_delta
from srcsel.engine.engine import Engine
from srcsel.publish import delta
from srcsel.publish.destination import Destination
from srcsel.publish.files import write_table
from srcsel.publish.folder import Folder, check_apart, writing
from srcsel.publish.swap import Writer

_ROW_GROUP_BYTES = 4 << 20
"""Small, so that a query of an index can skip most of them."""


class Output:
    def __init__(self, engine: Engine, destination: Destination, default_format: str) -> None:
        self.engine, self.location = engine, destination.location
        self.format = destination.format or default_format
        with writing(self.location):
            self.storage, self.path = engine.locate(self.location)

    def writers(self, tables: dict[str, pa.Table], name: Callable[[str], str]) -> dict[str, Writer]:
        return {
            name(key): partial(write_table, table, file_format=self.format)
            for key, table in tables.items()
        }

    def check_tables(self, tables: Iterable[delta.Table], inputs: list[str]) -> None:
        for table in tables:
            table.check_owned()
            check_apart(self.storage, [table.path], inputs)
        require_delta(self.engine)


class SelectionOutput(Output):
    def __init__(self, engine: Engine, destination: Destination, run_id: str) -> None:
        super().__init__(engine, destination, "csv")
        self.folder = self.documents = Folder(self.storage, self.path, "summary.json")
        self.run_tables = delta.RunTables(engine, self.folder) if self.format == "delta" else None
        if self.run_tables:
            report_folder = f"{self.path}/reports/{quote(run_id, safe='').replace('%', '_')}"
            self.documents = Folder(self.storage, report_folder, "summary.json")

    def _name(self, table: str) -> str:
        return f"{table}.{self.format}"

    def check(self, inputs: list[str]) -> None:
        tables = [] if self.run_tables else list(map(self._name, delta.RESULT_TABLES))
        self.documents.check([*tables, "report.html"], inputs)
        if self.run_tables:
            self.check_tables(self.run_tables.tables.values(), inputs)

    def previous(self) -> dict[str, Any] | None:
        return (self.run_tables or self.folder).previous()

    def publish(self, tables: dict[str, pa.Table], report: str, summary: dict[str, Any]) -> None:
        writers: dict[str, Writer] = {"report.html": lambda stream: stream.write(report.encode())}
        if self.run_tables:
            self.run_tables.publish(
                tables, summary, lambda: self.documents.publish(writers, summary, plain=True)
            )
        else:
            self.folder.publish(self.writers(tables, self._name) | writers, summary)


class TruthOutput(Output):
    """`truth.csv`, with `truth.sources.csv` and `truth.summary.json` beside it."""

    _TABLES = ("truth", "sources", "rejected")

    def __init__(self, engine: Engine, destination: Destination) -> None:
        suffix = re.search(r"\.(parquet|pq)/?$", destination.location, re.IGNORECASE)
        super().__init__(engine, destination, "parquet" if suffix else "csv")
        parent, _, self.name = self.path.rpartition("/")
        if self.format != "delta" and re.search(
            r"\.(xlsx?|jsonl?|tsv|gz)$", self.name, re.IGNORECASE
        ):
            raise OptionError(f"`out` {self.name}: results are written as csv, parquet or delta.")
        self.stem = re.sub(r"\.csv$", "", self.name, flags=re.IGNORECASE)
        self.stem = re.sub(r"\.(parquet|pq)$", "", self.stem, flags=re.IGNORECASE)
        manifest = f"{self.stem if self.format == 'csv' else self.name}.summary.json"
        self.folder = Folder(self.storage, parent, manifest)

    def _name(self, table: str) -> str:
        suffix = "" if self.format == "delta" else f".{self.format}"
        return self.name if table == "truth" else f"{self.stem}.{table}{suffix}"

    def _table(self, table: str) -> delta.Table:
        return delta.Table(self.engine, self.storage, f"{self.folder.path}/{self._name(table)}")

    def check(self, inputs: list[str]) -> None:
        self.folder.check(
            [] if self.format == "delta" else list(map(self._name, self._TABLES)), inputs
        )
        if self.format == "delta":
            self.check_tables(map(self._table, self._TABLES), inputs)

    def publish(
        self, tables: dict[str, pa.Table], rejected: pa.Table, summary: dict[str, Any]
    ) -> None:
        if len(rejected) or (self.format == "delta" and self._table("rejected").exists):
            tables = {**tables, "rejected": rejected}
        if self.format != "delta":
            self.folder.publish(self.writers(tables, self._name), summary, plain=True)
            return
        with writing(self.location), self.folder.prepared():
            for name, table in reversed(tables.items()):
                self._table(name).write(self.engine.frame(table))
        self.folder.publish({}, summary, plain=True)


class IndexOutput(Output):
    def __init__(self, engine: Engine, destination: Destination) -> None:
        super().__init__(engine, destination, "parquet")
        self.folder = Folder(self.storage, self.path, "index.json")

    def check(self, inputs: list[str]) -> None:
        self.folder.check([], inputs)
        if self.format == "delta":
            require_delta(self.engine)

    def publish(self, frames: dict[str, Any], rejected: pa.Table, manifest: dict[str, Any]) -> None:
        frames = frames | ({"rejected": self.engine.frame(rejected)} if len(rejected) else {})

        def fill(folder: str) -> Iterable[str]:
            for name, frame in frames.items():
                writer = frame.write.format(self.format)
                if not self.engine.is_sail:
                    writer = writer.option("parquet.block.size", _ROW_GROUP_BYTES)
                writer.save(self.storage.uri(f"{folder}/{name}"))
            return frames

        self.folder.publish_version(fill, manifest)

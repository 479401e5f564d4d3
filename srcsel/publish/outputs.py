"""The three shapes of result: a folder, a single table with side files, and an index.

Each is made and `check`ed before the work starts, so that a bad `out` costs no time.
"""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from urllib.parse import quote

import pyarrow as pa

from srcsel.core.errors import OptionError
from srcsel.core.summary import Summary
from srcsel.core.tables import ResultTable
from srcsel.engine.engine import Engine
from srcsel.publish import delta
from srcsel.publish.destination import Destination
from srcsel.publish.drafts import StampedFiles, WrittenByEngine, publish_files
from srcsel.publish.files import Document, document_writer, table_writer
from srcsel.publish.folder import Folder, check_apart
from srcsel.publish.protocol import publish, writing


class Output(ABC):
    """Where a command's results go."""

    def __init__(self, engine: Engine, destination: Destination, default_format: str) -> None:
        self.engine, self.location = engine, destination.location
        self.format = destination.format or default_format
        with writing(self.location):
            self.storage, self.path = engine.locate(self.location)

    @abstractmethod
    def check(self, inputs: list[str]) -> None:
        """Refuse a location that can't be written safely, or that holds one of these inputs."""

    def _check_delta(self, folder: Folder, names: Iterable[str], inputs: list[str]) -> None:
        with writing(self.location):
            for path in map(folder.at, names):
                delta.DeltaTable(self.engine, self.storage, path).check_owned()
                check_apart(self.storage, [path], inputs)
            self.engine.require_delta()
            self.engine.require_shared(self.storage, folder.path)


class FolderOutput(Output):
    """Tables, documents and `summary.json`. It is told every name that a run may write."""

    def __init__(
        self,
        engine: Engine,
        destination: Destination,
        run_id: str,
        tables: Sequence[str],
        documents: Sequence[str],
    ) -> None:
        super().__init__(engine, destination, "csv")
        self._run_id, self._tables, self._documents = run_id, (*tables, "rejected"), documents
        self._folder = Folder(self.storage, self.path, "summary.json")
        reports = f"{self.path}/reports/{quote(run_id, safe='').replace('%', '_')}"
        self._reports = Folder(self.storage, reports, "summary.json")

    def check(self, inputs: list[str]) -> None:
        if self.format == "delta":
            self._reports.check(self._documents, inputs)
            self._check_delta(self._folder, (*self._tables, "runs"), inputs)
        else:
            files = [f"{name}.{self.format}" for name in self._tables]
            self._folder.check([*files, *self._documents], inputs)

    def previous(self) -> Summary | None:
        """Return the summary of the latest run here, which may have been another command's."""
        if self.format == "delta":
            runs = delta.DeltaTable(self.engine, self.storage, self._folder.at("runs"))
            return delta.latest_summary(runs)
        return self._folder.previous()

    def publish(
        self,
        tables: Mapping[str, ResultTable],
        documents: Mapping[str, Document],
        summary: Summary,
        rejected: pa.Table | None = None,
    ) -> None:
        tables = {**tables, **({"rejected": rejected} if rejected else {})}
        assert {*tables, *documents} <= {*self._tables, *self._documents}
        writers = {name: document_writer(each) for name, each in documents.items()}
        if self.format != "delta":
            files = {
                f"{name}.{self.format}": table_writer(table, self.format)
                for name, table in tables.items()
            }
            publish_files(self._folder, files | writers, summary)
            return
        copy_documents = partial(publish_files, self._reports, writers, summary, named=True)
        with self._folder.opened() as has_lock:
            draft = delta.RunRows(
                self.engine,
                self._folder,
                has_lock,
                self._tables,
                self._run_id,
                documents,
                copy_documents,
            )
            publish(draft, tables, summary)


class TableOutput(Output):
    """`NAME.csv`, with `NAME.summary.json` and a `NAME.SIDE.csv` for each side table."""

    def __init__(self, engine: Engine, destination: Destination, sides: Sequence[str] = ()) -> None:
        suffix = re.search(r"\.(parquet|pq)/?$", destination.location, re.IGNORECASE)
        super().__init__(engine, destination, "parquet" if suffix else "csv")
        parent, _, self._name = self.path.rpartition("/")
        if self.format != "delta" and re.search(
            r"\.(xlsx?|jsonl?|tsv|gz)$", self._name, re.IGNORECASE
        ):
            raise OptionError(f"`out` {self._name}: results are written as csv, parquet or delta.")
        stem = re.sub(r"(\.parquet|\.pq)?(\.csv)?$", "", self._name, flags=re.IGNORECASE)
        ending = "" if self.format == "delta" else f".{self.format}"
        self._sides = {side: f"{stem}.{side}{ending}" for side in (*sides, "rejected")}
        manifest = f"{stem if self.format == 'csv' else self._name}.summary.json"
        self._folder = Folder(self.storage, parent, manifest)

    def check(self, inputs: list[str]) -> None:
        names = [self._name, *self._sides.values()]
        self._folder.check([] if self.format == "delta" else names, inputs)
        if self.format == "delta":
            self._check_delta(self._folder, names, inputs)

    def publish(
        self, table: ResultTable, summary: Summary, rejected: pa.Table, **sides: ResultTable
    ) -> None:
        rejected_path = self._folder.at(self._sides["rejected"])
        earlier = delta.DeltaTable(self.engine, self.storage, rejected_path)
        if len(rejected) or (self.format == "delta" and earlier.exists):
            sides["rejected"] = rejected
        tables = {self._name: table} | {self._sides[side]: each for side, each in sides.items()}
        if self.format == "delta":
            publish(delta.WholeTables(self.engine, self._folder), tables, summary)
        else:
            writers = {name: table_writer(each, self.format) for name, each in tables.items()}
            publish_files(self._folder, writers, summary, named=True)


class IndexOutput(Output):
    def __init__(self, engine: Engine, destination: Destination) -> None:
        super().__init__(engine, destination, "parquet")
        self._folder = Folder(self.storage, self.path, "index.json")

    def check(self, inputs: list[str]) -> None:
        self._folder.check([], inputs)
        if self.format == "delta":
            self.engine.require_delta()
        with writing(self.location):
            self.engine.require_shared(self.storage, self.path)

    def publish(
        self, tables: Mapping[str, ResultTable], rejected: pa.Table, manifest: Summary
    ) -> None:
        tables = {**tables, **({"rejected": rejected} if rejected else {})}
        write = partial(self.engine.write_table, skippable=True)
        contents = {
            name: WrittenByEngine(partial(write, table, self.format, self.storage))
            for name, table in tables.items()
        }
        with self._folder.opened() as has_lock:
            publish(StampedFiles(self._folder, has_lock), contents, manifest)

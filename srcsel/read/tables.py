"""Read any input into columns named by role: claims as a DataFrame, the others on the driver."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any

import pyarrow as pa

from srcsel.core.errors import InputError, counted, listed
from srcsel.core.locations import TableReference, is_location, table_reference
from srcsel.core.notes import Notes
from srcsel.core.redact import redact
from srcsel.core.text import as_number_text, as_text
from srcsel.engine.engine import Engine
from srcsel.engine.storage import Storage
from srcsel.read import memory, pieces
from srcsel.read.catalog import read_table
from srcsel.read.columns import Layout, Request, find_layout
from srcsel.read.decoding import UNSETTLED
from srcsel.read.forms import Form, reading
from srcsel.read.locate import GLOB_CHARACTERS, File, find_files
from srcsel.read.sniff import sniff

DRIVER_BYTES = 8_000_000
"""Claims files up to this size in all are parsed on the driver."""
_MOST_FETCHED_BYTES = 300_000_000
"""Spark decodes larger Parquet files of a cluster's file system itself, which is slower."""


@dataclass(frozen=True)
class Part:
    """Rows on the driver that share one form."""

    label: str
    layout: Layout
    table: pa.Table
    point_likely: bool = True
    """Whether 1.200 is safe to take as a decimal."""


@dataclass
class Opened:
    """An input whose form is known."""

    label: str
    parts: list[Part] = field(default_factory=list)
    files: list[tuple[Storage, Form]] = field(default_factory=list)
    frames: list[tuple[Any, Layout, str]] = field(default_factory=list)

    @property
    def layouts(self) -> list[Layout]:
        layouts = [part.layout for part in self.parts] + [form.layout for _, form in self.files]
        return layouts + [layout for _, layout, _ in self.frames]

    @property
    def is_small(self) -> bool:
        size = sum(form.file.size for _, form in self.files) + sum(
            part.table.nbytes for part in self.parts
        )
        return not self.frames and size <= DRIVER_BYTES


def is_spark_frame(value: Any) -> bool:
    return hasattr(type(value), "selectExpr")


def locations_in(name: str, value: Any) -> list[str]:
    """Only claims may be a list of locations; for other inputs a list is the data."""
    values = value if name == "claims" and isinstance(value, list | tuple) else [value]
    return [os.fspath(each) for each in values if is_location(each)]


class Reader:
    def __init__(self, engine: Engine, notes: Notes) -> None:
        self.engine, self.notes = engine, notes
        self.paths: list[str] = []
        """Every file and folder that was read, which results must stay clear of."""

    def open(self, request: Request, value: Any) -> Opened:
        locations = locations_in(request.name, value)
        label = redact(", ".join(locations[:3])) + ", …" * (len(locations) > 3)
        opened = Opened(label or f"the {request.name} table")
        several = request.name == "claims" and isinstance(value, list | tuple)
        for each in value if several else [value]:
            if is_location(each):
                self._open_location(request, os.fspath(each), opened)
            elif request.source_from_file:
                raise InputError("`source_from_file` needs files, not a table in memory.")
            elif is_spark_frame(each):
                opened.frames.append(
                    (each, find_layout(request, each.columns, opened.label), opened.label)
                )
            else:
                opened.parts.append(Part(opened.label, *memory.read(request, each, opened.label)))
        opened.files = list(
            {form.file.path: (storage, form) for storage, form in opened.files}.values()
        )
        if request.source_from_file:
            self._warn_of_namesakes([form.file for _, form in opened.files])
        return opened

    def _warn_of_namesakes(self, files: list[File]) -> None:
        counts = Counter(file.stem for file in files)
        if shared := [stem for stem, count in counts.items() if count > 1]:
            self.notes.warnings.append(
                f"Files of the same name were read as one source: {listed(shared, len(shared))}. "
                "To name sources by folder, call the folders source=NAME."
            )

    def _open_location(self, request: Request, location: str, opened: Opened) -> None:
        record: dict[str, Any] = {"input": request.name, "location": redact(location)}
        self.notes.inputs.append(record)
        with reading(location):
            reference = table_reference(location)
            if reference is None:
                storage, path = self.engine.locate(location)
                if storage.stat(f"{path.rstrip('/')}/_delta_log") is None:
                    files, passed_over = find_files(storage, path, location)
                else:
                    reference = TableReference("delta", location)
        if reference is not None:
            if reference.kind == "delta":
                self.paths.append(self.engine.locate(reference.name)[1])
            frame, record["version"] = read_table(self.engine, reference)
            layout = find_layout(request, frame.columns, location)
            opened.frames.append((frame, layout, redact(location)))
            return
        record["files"] = len(files)
        self.paths += [path, *(file.path for file in files)]
        if passed_over:
            self.notes.warnings.append(
                f"Passed over {counted(len(passed_over), 'file')} with no table in "
                f"{redact(location)}: {listed(passed_over, len(passed_over))}."
            )
        opened.files += [(storage, sniff(request, storage, file)) for file in files]

    def parts(self, request: Request, value: Any) -> Iterator[Part]:
        """All of an input on the driver, a file at a time, as text."""
        opened = self.open(request, value)
        yield from map(_as_text, opened.parts)
        for storage, form in opened.files:
            yield _as_text(self._read_here(request, storage, form))
        for frame, layout, label in opened.frames:
            table = _with_roles(frame, layout).toArrow()
            columns = {role: table[role] for role in layout.positions}
            yield _as_text(Part(label, layout, layout.from_typed(columns, 1, label)))

    def _read_here(self, request: Request, storage: Storage, form: Form) -> Part:
        table = form.table
        if table is None:
            with reading(form.file.label):
                if form.encoding == UNSETTLED:
                    with storage.open(form.file.path) as stream:
                        form = pieces.settled(
                            form, [replace(form, splittable=False).survey(stream)]
                        )
                with storage.open(form.file.path) as stream:
                    table = pa.concat_tables(list(form.read(stream)) or [form.layout.from_rows([])])
        self._note_form(request, form)
        typed = form.kind != "csv" or form.details["delimiter"] in (",", None)
        return Part(form.file.label, form.layout, table, typed)

    def _note_form(self, request: Request, form: Form) -> None:
        text = {} if form.kind in ("parquet", "xlsx") else {"encoding": form.encoding}
        packed = {"compression": form.compression} if form.compression else {}
        self.notes.guess(
            request.name, form.file.label, format=form.kind, **packed, **text, **form.details
        )
        if form.encoding == "cp1252" and "encoding" not in request.form:
            warning = (
                f"Some {request.name} are not UTF-8, and were read as Windows-1252. "
                "If names look wrong, give `encoding`."
            )
            self.notes.warnings += [warning] * (warning not in self.notes.warnings)

    def read_small_files(self, request: Request, opened: Opened) -> None:
        """On the driver, which saves Spark jobs and reports their faults before Spark starts."""
        small = sum(form.file.size for _, form in opened.files) <= DRIVER_BYTES
        files, opened.files = opened.files, []
        for storage, form in files:
            reachable = pieces.opens_directly(self.engine, storage) or _spark_sees(form.file)
            if small or form.table is not None or not reachable:
                opened.parts.append(self._read_here(request, storage, form))
            else:
                opened.files.append((storage, form))

    def frame(self, request: Request, opened: Opened, consumer: pieces.Consumer) -> Any:
        """What the consumer makes of all the input's rows; None if there are none."""
        engine, frames, in_pieces = self.engine, list(opened.frames), defaultdict(list)
        for storage, form in opened.files:
            too_large = form.kind == "parquet" and form.file.size > _MOST_FETCHED_BYTES
            if too_large and not pieces.opens_directly(engine, storage):
                frames.append(
                    (engine.spark.read.parquet(form.file.path), form.layout, form.file.label)
                )
                self._note_form(request, form)
            else:
                in_pieces[storage].append(form)
        found = [
            _with_roles(frame, layout).mapInArrow(
                partial(pieces.from_batches, layout, label, consumer), consumer.schema
            )
            for frame, layout, label in frames
        ]
        if rows := list(consumer((part.label, part.table) for part in opened.parts)):
            found.append(engine.frame(pa.Table.from_batches(rows)))
        for storage, unread in in_pieces.items():
            frame, read = pieces.read_in_parallel(engine, storage, unread, consumer)
            found.append(frame)
            for form in read:
                self._note_form(request, form)
        return reduce(lambda first, second: first.union(second), found) if found else None


def _with_roles(frame: Any, layout: Layout) -> Any:
    """By position, since names may hold dots or differ only in case."""
    renamed = frame.toDF(*(f"c{at}" for at in range(len(frame.columns))))
    return renamed.selectExpr(*(f"c{at} AS {role}" for role, at in layout.positions.items()))


def _as_text(part: Part) -> Part:
    table = part.table
    for role in part.layout.positions:
        spell = as_number_text if role in part.layout.numeric else as_text
        table = table.set_column(table.column_names.index(role), role, spell(table[role]))
    return replace(part, table=table)


def _spark_sees(file: File) -> bool:
    """Spark skips names that start with _ or a dot, and takes others for patterns or URIs."""
    odd = GLOB_CHARACTERS.search(file.path) or any(mark in file.name for mark in "%#:")
    return not odd and not file.name.startswith(("_", "."))

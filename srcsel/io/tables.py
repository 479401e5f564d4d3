"""Read any input into columns named by role: claims as a DataFrame, the others on the driver."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import pyarrow as pa

from srcsel.errors import InputError, counted, listed
from srcsel.io import delta, frames, pieces
from srcsel.io.columns import Layout, Request, find_layout
from srcsel.io.decoding import UNSETTLED
from srcsel.io.forms import Form, reading
from srcsel.io.locate import GLOB_CHARACTERS, File, find_files
from srcsel.io.notes import Notes
from srcsel.io.sniff import sniff
from srcsel.io.storage import Storage
from srcsel.io.text import cell_text, texts
from srcsel.redact import redact
from srcsel.rounds.engine import Engine

DRIVER_BYTES = 8_000_000
"""Claims files up to this size in all are parsed on the driver, which saves two Spark jobs."""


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


def is_location(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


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
                raise InputError("--source-from-file needs files, not a table in memory.")
            elif is_spark_frame(each):
                opened.frames.append(
                    (each, find_layout(request, each.columns, opened.label), opened.label)
                )
            else:
                opened.parts.append(_in_memory(request, each, opened.label))
        opened.files = list(
            {form.file.path: (storage, form) for storage, form in opened.files}.values()
        )
        return opened

    def _open_location(self, request: Request, location: str, opened: Opened) -> None:
        record: dict[str, Any] = {"input": request.name, "location": redact(location)}
        self.notes.inputs.append(record)
        with reading(location):
            reference = frames.table_reference(location)
            if reference is None:
                storage, path = self.engine.locate(location)
                if storage.stat(f"{path.rstrip('/')}/_delta_log") is None:
                    files, passed_over = find_files(storage, path, location)
                else:
                    reference = frames.TableReference("delta", location)
        if reference is not None:
            if reference.kind == "delta":
                self.paths.append(self.engine.locate(reference.name)[1])
            frame, record["version"] = delta.read_table(self.engine, reference)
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
        """All of an input on the driver, a file at a time."""
        opened = self.open(request, value)
        yield from opened.parts
        for storage, form in opened.files:
            yield self._read_here(request, storage, form)
        for frame, layout, label in opened.frames:
            renamed = frame.toDF(*(f"c{at}" for at in range(len(layout.header))))
            table = renamed.selectExpr(
                *(f"c{at} AS {role}" for role, at in layout.positions.items())
            ).toArrow()
            yield Part(
                label,
                layout,
                layout.from_typed(
                    dict(zip(table.column_names, table.columns, strict=True)), 1, label
                ),
            )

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
                    table = pa.concat_tables([form.layout.from_rows([]), *form.read(stream)])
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
                "If names look wrong, give --encoding."
            )
            self.notes.warnings += [warning] * (warning not in self.notes.warnings)

    def frame(self, request: Request, opened: Opened) -> Any:
        """A column for each role, `file`, `line` and `problem`."""
        engine, parts = self.engine, list(opened.parts)
        roles = list(dict.fromkeys(role for layout in opened.layouts for role in layout.roles))
        native, in_pieces = defaultdict(list), defaultdict(list)
        small = sum(form.file.size for _, form in opened.files) <= DRIVER_BYTES
        for storage, form in opened.files:
            visible = _spark_sees(form.file)
            if small or form.table is not None or not (visible or storage.is_local):
                parts.append(self._read_here(request, storage, form))
            elif form.kind == "parquet" and visible and _spark_reads(form):
                native[form.schema].append((storage.uri(form.file.path), form))
            else:
                in_pieces[storage].append(form)
        found = [frames.with_roles(*each) for each in opened.frames]
        if parts:
            tables = [
                pieces.with_file(part.table, part.label, roles, pa.string()) for part in parts
            ]
            found.append(engine.frame(pa.concat_tables(tables)))
        for group in native.values():
            uris, forms = zip(*group, strict=True)
            # Without this, Spark makes columns of the folders' names.
            frame = engine.spark.read.option("recursiveFileLookup", not engine.is_sail).parquet(
                *uris
            )
            found.append(
                frames.with_roles(frame, forms[0].layout, opened.label, not engine.is_sail)
            )
            for form in forms:
                self._note_form(request, form)
        for storage, unread in in_pieces.items():
            frame, read = pieces.read_in_parallel(engine, storage, unread, roles)
            found.append(frame)
            for form in read:
                self._note_form(request, form)
        return reduce(lambda all, more: all.unionByName(more, allowMissingColumns=True), found)


def _spark_sees(file: File) -> bool:
    """Spark skips names that start with _ or a dot, and takes others for patterns or URIs."""
    odd = GLOB_CHARACTERS.search(file.path) or any(mark in file.name for mark in "%#:")
    return not odd and not file.name.startswith(("_", "."))


def _spark_reads(form: Form) -> bool:
    """Spark refuses some Parquet types, and names that differ only in case."""
    usual = (
        pa.types.is_string,
        pa.types.is_large_string,
        pa.types.is_signed_integer,
        pa.types.is_float64,
    )
    kinds = [getattr(each.type, "value_type", each.type) for each in form.schema]
    distinct = len({name.lower() for name in form.schema.names}) == len(kinds)
    return (
        distinct
        and not form.layout.constants
        and all(any(test(kind) for test in usual) for kind in kinds)
    )


def _in_memory(request: Request, data: Any, label: str) -> Part:
    """A pandas or Arrow table; or, for small inputs, a mapping or a list of keys."""
    names = [column.names[0] for column in request.choices[-1]]
    if isinstance(data, pa.Table | pa.RecordBatch):
        header, columns = data.column_names, data.columns
    elif hasattr(data, "iloc") and hasattr(data, "columns"):
        data = (
            data.reset_index()
            if any(data.index.names) and not set(data.index.names) & set(data.columns)
            else data
        )
        header, columns = (
            list(map(str, data.columns)),
            [data.iloc[:, at] for at in range(data.shape[1])],
        )
    elif (
        request.name != "claims"
        and (isinstance(data, Mapping) or hasattr(data, "iloc"))
        and len(names) > 1
    ):
        header, columns = (
            names[:2],
            [[key for key, _ in data.items()], [each for _, each in data.items()]],
        )
    elif request.name != "claims" and hasattr(data, "__iter__"):
        header, columns = names[:1], [list(data)]
    else:
        raise InputError(
            f"The {request.name} must be a location, a Spark or pandas DataFrame or an Arrow "
            f"table, not {type(data).__name__}."
        )
    layout = find_layout(request, header, label)
    typed = {role: _arrow(columns[at]) for role, at in layout.positions.items()}
    return Part(label, layout, layout.from_typed(typed, 1, label))


def _arrow(cells: Any) -> Any:
    if isinstance(cells, pa.Array | pa.ChunkedArray):
        return cells
    try:
        return pa.array(cells, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        import pandas

        return texts([None if pandas.isna(cell) is True else cell_text(cell) for cell in cells])

"""JSON records as rows. Numbers keep their digits: nothing passes through a float."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice

import pyarrow as pa

from srcsel.core.errors import quoted
from srcsel.core.nested import Path, dotted
from srcsel.core.text import fold
from srcsel.read.columns import MOST_CELL_CHARACTERS
from srcsel.read.layout import Layout, ParsedRow
from srcsel.read.text_table import too_long

_BATCH_RECORDS = 100_000
"""Some tens of megabytes as Python objects."""
_DECODER = json.JSONDecoder(parse_float=Decimal, parse_int=Decimal)


@dataclass(frozen=True)
class _Unreadable:
    text: str
    reason: str


def decoded_line(text: str) -> object:
    try:
        return _DECODER.decode(text)
    except (ValueError, RecursionError, ArithmeticError) as error:
        return _Unreadable(text.rstrip("\n"), f"not JSON ({getattr(error, 'msg', 'too deep')})")


def _leaves(record: object) -> Iterator[tuple[Path, object]]:
    """Yield the path and value of all that is not itself an object, outermost first."""
    objects: list[tuple[Path, dict[str, object]]] = [((), record)] if type(record) is dict else []
    for path, found in objects:
        for key, value in found.items():
            if type(value) is dict:
                objects.append(((*path, key), value))
            else:
                yield (*path, key), value


def arrays_in(record: object) -> Iterator[Path]:
    """Yield the paths at which the record holds arrays of records."""
    for path, value in _leaves(record):
        if isinstance(value, list) and value and isinstance(value[0], dict):
            yield path


def column_names(found: Iterable[object]) -> list[str]:
    """Return names like `meta.vendor`; the first of any that differ in case or spacing only."""
    names: dict[str, str] = {}
    for path in dict.fromkeys(path for record in found for path, _ in _leaves(record)):
        # An escape may give half of a character, which no message or table can hold.
        name = dotted(path).encode(errors="replace").decode()
        names.setdefault(fold(name), name)
    return list(names.values())


def cell_at(record: Mapping[str, object], name: str) -> object:
    if name in record:
        return record[name]
    outer, _, rest = name.partition(".")
    if isinstance(inner := record.get(outer), dict) and rest in inner:
        return inner[rest]
    wanted = fold(name)
    for key, value in record.items():
        if fold(key) == wanted:
            return value
    return next((value for path, value in _leaves(record) if fold(dotted(path)) == wanted), None)


def tables(layout: Layout, found: Iterable[tuple[int, object]], label: str) -> Iterator[pa.Table]:
    names = {role: layout.header[at] for role, at in layout.positions.items()}
    found = iter(found)
    while batch := list(islice(found, _BATCH_RECORDS)):
        yield layout.from_rows([_row(layout, names, *each, label) for each in batch])


def _row(layout: Layout, names: dict[str, str], line: int, record: object, label: str) -> ParsedRow:
    if isinstance(record, _Unreadable):
        return layout.malformed(line, record.text, record.reason)
    if not isinstance(record, dict):
        return layout.malformed(line, json.dumps(record, default=str), "not a JSON object")
    cells = []
    for role, name in names.items():
        cell = cell_at(record, name)
        problem = f"{quoted(name)} holds a list or a record" if type(cell) in (list, dict) else ""
        if isinstance(cell, str):
            if len(cell) > MOST_CELL_CHARACTERS:
                raise too_long(label, line)
            if not cell.isascii() and cell.encode(errors="ignore").decode() != cell:
                problem = f"{quoted(name)} holds half of a Unicode character"
        if problem:
            return layout.malformed(line, json.dumps(record, default=str), problem)
        cells.append(layout.text_of(role, cell))
    return line, cells, None

"""JSON Lines and JSON arrays. Numbers keep their digits: nothing passes through a float."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import IO, Any

import pyarrow as pa

from srcsel.core.errors import InputError, quoted
from srcsel.core.text import fold
from srcsel.read.columns import MOST_CELL_CHARACTERS, Layout, Request, find_layout
from srcsel.read.delimited import CHUNK_CHARACTERS, too_long

MOST_ARRAY_CHARACTERS = 500_000_000
_BATCH_RECORDS = 100_000
_DECODER = json.JSONDecoder(parse_float=Decimal, parse_int=Decimal)


@dataclass(frozen=True)
class _Unreadable:
    text: str
    reason: str


def _decode_line(text: str) -> Any:
    try:
        return _DECODER.decode(text)
    except (ValueError, RecursionError, ArithmeticError) as error:
        return _Unreadable(text.rstrip("\n"), f"not JSON ({getattr(error, 'msg', 'too deep')})")


def line_records(stream: IO[str], line: int, label: str) -> Iterator[tuple[int, Any]]:
    while text := stream.readline(2 * CHUNK_CHARACTERS):
        if len(text) == 2 * CHUNK_CHARACTERS:
            raise too_long(label, line)
        if text.strip():
            yield line, _decode_line(text)
        line += 1


def array_records(stream: IO[str], label: str) -> list[tuple[int, Any]]:
    """Also of an object that wraps one array, and of objects that simply follow each other."""
    text = stream.read(MOST_ARRAY_CHARACTERS + 1)
    if len(text) > MOST_ARRAY_CHARACTERS:
        raise InputError(
            f"{label} is over the limit of {MOST_ARRAY_CHARACTERS:,} characters for a JSON array. "
            "Save it as JSON Lines, which has no limit."
        )
    found: list[Any] = []
    at, text = len(text) - len(text.lstrip()), text.rstrip()
    try:
        while at < len(text):
            value, at = _DECODER.raw_decode(text, at)
            found.append(value)
            while text[at : at + 1].isspace():
                at += 1
    except (ValueError, RecursionError, ArithmeticError) as error:
        raise InputError(f"{label} is not valid JSON: {error}.") from None
    if len(found) == 1 and isinstance(found[0], dict):
        arrays = [value for value in found[0].values() if holds_records(value)]
        found = arrays if len(arrays) == 1 else found
    records = (record for value in found for record in (value if type(value) is list else [value]))
    return list(enumerate(records, 1))


def holds_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def is_json_line(text: str) -> bool:
    record = _decode_line(text)
    return isinstance(record, dict) and not any(map(holds_records, record.values()))


def layout_of(
    request: Request, sample: Iterable[tuple[int, Any]], label: str, given: dict[str, str]
) -> Layout:
    keys: dict[str, str] = {}
    for _, record in sample:
        for key in record if isinstance(record, dict) else ():
            keys.setdefault(fold(key), key)
    if not keys:
        raise InputError(f"{label} holds no JSON objects.")
    return find_layout(request, list(keys.values()), label, True, given)


@dataclass(frozen=True)
class Records:
    layout: Layout

    def read(self, stream: IO[str], line: int, label: str) -> Iterator[pa.Table]:
        return self.tables(line_records(stream, line, label), label)

    def tables(self, records: Iterable[tuple[int, Any]], label: str) -> Iterator[pa.Table]:
        keys = {role: self.layout.header[at] for role, at in self.layout.positions.items()}
        records = iter(records)
        while batch := list(islice(records, _BATCH_RECORDS)):
            yield self.layout.from_rows([self._row(*each, keys, label) for each in batch])

    def _row(self, line: int, record: Any, keys: dict[str, str], label: str) -> Any:
        if isinstance(record, _Unreadable):
            return self.layout.malformed(line, record.text, record.reason)
        if not isinstance(record, dict):
            return self.layout.malformed(line, json.dumps(record, default=str), "not a JSON object")
        cells = []
        for role, key in keys.items():
            cell = record[key] if key in record else _loosely(record, key)
            problem = (
                f"{quoted(key)} holds a list or a record" if type(cell) in (list, dict) else ""
            )
            if isinstance(cell, str):
                if len(cell) > MOST_CELL_CHARACTERS:
                    raise too_long(label, line)
                if not cell.isascii() and cell.encode(errors="ignore").decode() != cell:
                    problem = f"{quoted(key)} holds half of a Unicode character"
            if problem:
                return self.layout.malformed(line, json.dumps(record, default=str), problem)
            cells.append(self.layout.text_of(role, cell))
        return line, cells, None


def _loosely(record: dict[str, Any], key: str) -> Any:
    wanted = fold(key)
    return next((value for name, value in record.items() if fold(name) == wanted), None)

"""Mappings as tables, whether they come from Python or from a JSON object."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from srcsel.core.errors import InputError
from srcsel.read.columns import MOST_COLUMNS, Request, columns_named, open_columns

MappingKey = TypeVar("MappingKey")


def columns_of_mapping(
    request: Request, data: Mapping[MappingKey, object], given: dict[str, str]
) -> tuple[list[str], list[Sequence[object]]]:
    """Return the header and columns. Keys name the columns, or are the first column."""
    keys, values = list(data), list(data.values())
    if len(keys) <= MOST_COLUMNS and columns_named(request, list(map(str, keys)), given):
        lists = [each for each in values if isinstance(each, list | tuple)]
        if len(lists) == len(values):
            if len(set(map(len, lists))) > 1:
                raise InputError(f"The columns of the {request.name} differ in length.")
            return list(map(str, keys)), list(lists)
        if len(records := _mappings(values)) == len(values):  # as pandas writes a table
            return list(map(str, keys)), list(map(list, zip(*_by_name(records)[1], strict=True)))
    names = open_columns(request, given)
    starts_as_records = values and isinstance(values[0], Mapping)
    if starts_as_records and len(records := _mappings(values)) == len(values):
        header, columns = _by_name(records)
        if columns_named(request, header, given):
            return header, columns
        return [*names[:1], *header], [keys, *columns]
    if request.name == "claims" and (len(names) != 2 or request.source_columns):
        return [], []
    if request.name == "prices":
        rows = [
            [*each, None, None] if isinstance(each, tuple | list) else [each, None]
            for each in values
        ]
        return names, [keys, [row[0] for row in rows], [row[1] for row in rows]]
    return (names[:2], [keys, values]) if len(names) > 1 else (names, [keys])


def _mappings(values: Iterable[object]) -> list[Mapping[object, object]]:
    return [each for each in values if isinstance(each, Mapping)]


def _by_name(records: list[Mapping[object, object]]) -> tuple[list[str], list[Sequence[object]]]:
    header = list(dict.fromkeys(name for record in records for name in record))
    return list(map(str, header)), [[record.get(name) for record in records] for name in header]

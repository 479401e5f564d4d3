"""Inputs that are already in the driver's memory."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import pyarrow as pa

from srcsel.core.errors import InputError
from srcsel.core.text import texts
from srcsel.read.columns import Layout, Request, find_layout


def read(request: Request, data: Any, label: str) -> tuple[Layout, pa.Table]:
    header, columns = _columns(request, data)
    layout = find_layout(request, header, label)
    typed = {
        role: _arrow(columns[at], partial(layout.text_of, role))
        for role, at in layout.positions.items()
    }
    return layout, layout.from_typed(typed, 1, label)


def _columns(request: Request, data: Any) -> tuple[list[str], list[Any]]:
    """Of a pandas or Arrow table or, for inputs other than claims, a mapping or a list of keys."""
    if isinstance(data, pa.Table | pa.RecordBatch):
        return data.column_names, data.columns
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        if any(data.index.names) and not set(data.index.names) & set(data.columns):
            data = data.reset_index()
        return list(map(str, data.columns)), [data.iloc[:, at] for at in range(data.shape[1])]
    if request.name == "claims" or not hasattr(data, "__iter__"):
        raise InputError(
            f"The {request.name} must be a location, a Spark or pandas DataFrame or an Arrow "
            f"table, not {type(data).__name__}."
        )
    names = [column.names[0] for column in request.choices[-1]]
    # A Series with plain row numbers is a list of keys; one indexed by keys is a mapping.
    keyed = hasattr(data, "iloc") and (data.index.dtype.kind not in "iu" or request.name != "items")
    if len(names) > 1 and (isinstance(data, Mapping) or keyed):
        values = [value for _, value in data.items()]
        if request.name == "prices":
            rows = [
                [*each, None] if isinstance(each, tuple | list) else [each, None] for each in values
            ]
            return names, [list(data.keys()), [row[0] for row in rows], [row[1] for row in rows]]
        return names[:2], [list(data.keys()), values]
    return names[:1], [list(data)]


def _arrow(cells: Any, spell: Callable[[Any], str | None]) -> Any:
    if isinstance(cells, pa.Array | pa.ChunkedArray):
        return cells
    with suppress(pa.ArrowException, OverflowError):
        typed = pa.array(cells, from_pandas=True)
        # pandas' own types, such as periods, would arrive as their inner numbers.
        if not isinstance(typed.type, pa.BaseExtensionType):
            return typed
    import pandas

    return texts([None if pandas.isna(cell) is True else spell(cell) for cell in cells])

"""Rows as CSV, on whole arrays. Executors run this."""

from __future__ import annotations

import json
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from srcsel.core.block import Array, offsets_of
from srcsel.core.own_csv import FORMULA_START
from srcsel.core.text import TEXT, Texts, as_text, map_distinct, mask, texts, whole

_NEEDS_QUOTES = '[,"\n\r;\t]'
"""RFC 4180's, and two more at which spreadsheets may split, so that a formula could follow."""

_json = partial(json.dumps, ensure_ascii=False)


def header_and_rows(table: pa.Table) -> tuple[bytes, bytes]:
    names = [_guarded(texts([name])) for name in table.column_names]
    return _lines(names), _lines([_cells(whole(column)) for column in table.columns])


def _cells(column: pa.Array) -> Texts:
    kind = column.type
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return _json_arrays(column)
    if pa.types.is_floating(kind):
        return _plain_decimals(column)
    return as_text(column) if pa.types.is_integer(kind) else _guarded(as_text(column))


def _joined(*parts: Texts | str) -> Texts:
    cells = [pa.scalar(part, TEXT) if isinstance(part, str) else part for part in (*parts, "")]
    return pc.binary_join_element_wise(*cells)


def _guarded(cells: Texts) -> Texts:
    """Return the cells with an apostrophe before what a spreadsheet would run as a formula."""
    risky = mask(pc.match_substring_regex(cells, f"^'*{FORMULA_START}"))
    if not risky.any():
        return cells
    risky[risky] = ~mask(pc.match_substring_regex(pc.filter(cells, risky), r"^-[0-9]+(\.[0-9]+)?$"))
    return pc.replace_with_mask(cells, pa.array(risky), _joined("'", pc.filter(cells, risky)))


def _json_arrays(lists: pa.Array) -> Texts:
    members = lists.flatten()
    if pa.types.is_nested(members.type):
        return texts([None if each is None else _json(each) for each in lists.to_pylist()])
    offsets = offsets_of(lists.value_lengths().fill_null(0).to_numpy()).astype(np.int64)
    spelled = pa.LargeListArray.from_arrays(offsets, map_distinct(members, _json).fill_null("null"))
    cells = _joined("[", pc.binary_join(spelled, pa.scalar(", ", TEXT)), "]")
    return pc.if_else(lists.is_valid(), cells, None) if lists.null_count else cells


def _plain_decimals(numbers: pa.Array) -> Texts:
    """Return the shortest digits that read back as the same number, with no exponent."""
    cells = numbers.cast(TEXT)
    values = numbers.to_numpy(zero_copy_only=False)
    # Arrow uses an exponent outside 1e-6 to 1e10. Tiny probabilities are too many for Python.
    tiny = (values > 0) & (values < 1e-6)
    if tiny.any():
        parts = pc.extract_regex(
            pc.filter(cells, tiny), r"(?P<first>\d)\.?(?P<rest>\d*)e-(?P<n>\d+)"
        )
        first, rest, places = parts.flatten()
        zeros = pc.binary_repeat(pa.scalar("0", TEXT), pc.subtract(places.cast(pa.int64()), 1))
        cells = pc.replace_with_mask(cells, pa.array(tiny), _joined("0.", zeros, first, rest))
    odd = np.signbit(values) | ~(values < 1e10)
    if odd.any():
        cells = pc.replace_with_mask(cells, pa.array(odd), as_text(pc.filter(numbers, odd)))
    return cells


def _lines(columns: list[Texts]) -> bytes:
    """Return the rows as CSV. A row is quoted throughout if one of its own cells needs it."""
    table = pa.table(columns, [str(at) for at in range(len(columns))])
    quoted = np.zeros(len(table), bool)
    for cells in columns:
        quoted |= mask(pc.match_substring_regex(cells, _NEEDS_QUOTES))
        if quoted.all():
            return _written(table, quoted=True).to_pybytes()
    if not quoted.any():
        return _written(table, quoted=False).to_pybytes()
    lines = pa.concat_arrays([_split(table.filter(quoted == each), each) for each in (False, True)])
    places = np.empty(len(table), np.int64)
    places[np.argsort(quoted, kind="stable")] = np.arange(len(table))
    return lines.take(places).buffers()[2][: int(_lengths(lines).sum())].to_pybytes()


def _written(table: pa.Table, quoted: bool) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    style = "all_valid" if quoted else "none"
    csv.write_csv(table, sink, csv.WriteOptions(include_header=False, quoting_style=style))
    return sink.getvalue()


def _split(table: pa.Table, quoted: bool) -> pa.Array:
    """Return the rows as written, one to a cell."""
    sizes = np.full(len(table), table.num_columns, np.int64)
    for cells in map(whole, table.columns):
        sizes += _lengths(cells)
        if quoted:
            sizes += 2 * mask(cells.is_valid())
            sizes += pc.count_substring(cells, '"').fill_null(0).to_numpy()
    buffers = [None, pa.py_buffer(offsets_of(sizes).astype(np.int64)), _written(table, quoted)]
    return pa.Array.from_buffers(pa.large_binary(), len(table), buffers)


def _lengths(cells: pa.Array) -> Array:
    return pc.binary_length(cells).fill_null(0).to_numpy()

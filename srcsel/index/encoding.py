"""Columns as their distinct cells and a code for each row, so that a cell is judged only once."""

from __future__ import annotations

from collections.abc import Sized
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array
from srcsel.core.text import ArrowColumn, as_text, whole

Codes: TypeAlias = Array | None
"""Which cell each row has. None: row k has cell k, and cells may repeat."""

_PROBED_ROWS = 4096
"""Rows sampled for repeats. If two million rows repeat four times, about 13 pairs are equal."""
_ROWS_WORTH_PROBING = 10 * _PROBED_ROWS
_REPEATS_WORTH_ENCODING = 4
"""Measured: hashing a cell costs about as much as carrying it to its shard four times."""


def encoded(column: ArrowColumn) -> tuple[pa.Array, Array]:
    """Return the column's distinct cells, null among them, and which of them each row has."""
    if pa.types.is_null(column.type) or isinstance(column.type, pa.BaseExtensionType):
        column = as_text(column)
    column = whole(column if pa.types.is_dictionary(column.type) else column.dictionary_encode())
    cells = pa.concat_arrays([column.dictionary, pa.nulls(1, column.dictionary.type)])
    return cells, column.indices.cast(pa.int32()).fill_null(len(cells) - 1).to_numpy()


def encoded_if_repeating(column: ArrowColumn) -> tuple[pa.Array, Codes]:
    """Return `encoded(column)` if its cells repeat enough, else the column itself and None.

    A vendor's file names each item once, so encoding it would gain nothing. Repeats are estimated:
    of k rows drawn from n whose cells each come r times, k²(r - 1) / 2n pairs are equal.
    """
    rows, kind = len(column), column.type
    plain = pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_integer(kind)
    if not plain or rows < _ROWS_WORTH_PROBING:
        return encoded(column)
    column = whole(column)
    drawn = column.take(np.random.default_rng(0).choice(rows, _PROBED_ROWS, replace=False))
    pairs = (np.bincount(encoded(drawn)[1]) ** 2).sum() - _PROBED_ROWS
    repeats = 1 + pairs * rows / _PROBED_ROWS**2
    return encoded(column) if repeats >= _REPEATS_WORTH_ENCODING else (column, None)


def per_row(per_cell: Array | pa.Array, codes: Codes) -> Array | pa.Array:
    return per_cell if codes is None else per_cell.take(codes)


def among(codes: Codes, rows: Array | None) -> Codes:
    """Return the codes of these rows, or of all rows if `rows` is None."""
    return codes if rows is None else rows if codes is None else codes[rows]


def combinations(columns: list[tuple[Sized, Array]]) -> tuple[Array, list[Codes]]:
    """Return an id for each row's combination of cells, and each column's code for each id."""
    ids, count = np.zeros(len(columns[0][1]), np.int64), 1
    for cells, codes in columns:
        if count * len(cells) >= 2**62:
            found = pa.array(ids).dictionary_encode()
            ids, count = found.indices.to_numpy().astype(np.int64), len(found.dictionary)
        ids, count = ids * len(cells) + codes, count * len(cells)
    found = pa.array(ids).dictionary_encode()
    ids, a_row = found.indices.to_numpy(), np.zeros(len(found.dictionary), np.int64)
    a_row[ids] = np.arange(len(ids))
    return ids, [codes[a_row] for _, codes in columns]

"""Result tables as CSV or Parquet files."""

from __future__ import annotations

import csv
import io
import json
import re
from typing import IO, Any

import pyarrow as pa
from pyarrow import parquet

from srcsel.core.own_csv import FORMULA_START
from srcsel.core.text import cell_text

_SPLITTERS = frozenset(";\t\r")
_NEEDS_GUARD = re.compile(rf"(?!-[0-9]+(\.[0-9]+)?\Z)'*{FORMULA_START}")


def _csv_cell(cell: Any) -> str | None:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(cell, list):
        return json.dumps(cell, ensure_ascii=False)
    if isinstance(cell, str):
        return "'" + cell if _NEEDS_GUARD.match(cell) else cell
    return cell_text(cell)


def write_table(table: pa.Table, stream: IO[bytes], file_format: str) -> None:
    if file_format == "parquet":
        buffer = pa.BufferOutputStream()
        parquet.write_table(table, buffer, store_schema=False)
        stream.write(buffer.getvalue())
        return
    stream.write((",".join(table.column_names) + "\n").encode())
    for batch in table.to_batches(50_000):
        text = io.StringIO()
        columns = [map(_csv_cell, column.to_pylist()) for column in batch.columns]
        for row in zip(*columns, strict=True):
            # Spreadsheets may split at these too, and a formula could start after one.
            risky = any(cell and not _SPLITTERS.isdisjoint(cell) for cell in row)
            quoting: Any = csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL
            csv.writer(text, lineterminator="\n", quoting=quoting).writerow(row)
        stream.write(text.getvalue().encode())

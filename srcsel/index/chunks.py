"""Stretches of rows, joined or cut into chunks that are worth packing."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array
from srcsel.core.notes import malformed_rows

_FILES_SHARE = 4
"""A chunk takes further files until it is a quarter full: each costs a row for every shard."""


@dataclass(frozen=True)
class Chunk:
    """Rows that are packed together. The next `sizes[i]` are from the file `labels[i]`."""

    table: pa.Table
    labels: tuple[str, ...]
    sizes: list[int]

    @staticmethod
    def of(stretches: list[tuple[str, pa.Table]]) -> Chunk:
        labels, tables = zip(*stretches, strict=True)
        return Chunk(pa.concat_tables(tables), labels, list(map(len, tables)))

    def malformed(self, rows: Array, problems: dict[str, Array]) -> pa.Table:
        files = np.searchsorted(np.cumsum(self.sizes), rows, "right")
        return pa.concat_tables(
            malformed_rows(self.table, rows[files == at], problems, self.labels[at])
            for at in np.unique(files).tolist() or [0]
        )


def _may_mix(table: pa.Table) -> bool:
    """Return whether files may share a chunk. Text probabilities need their file's decimal mark."""
    return "probability" not in table.column_names or pa.types.is_float64(table["probability"].type)


def chunks_of(tables: Iterable[tuple[str, pa.Table]], rows: int) -> Iterator[Chunk]:
    """Yield the tables in chunks of up to about `rows` rows. Each comes with its file's label."""
    held, count = list[tuple[str, pa.Table]](), 0
    for label, table in tables:
        for start in range(0, len(table), rows):
            if held:
                last_label, last = held[-1]
                room = rows if label == last_label else _may_mix(table) * rows // _FILES_SHARE
                if count >= room or table.schema != last.schema:
                    yield Chunk.of(held)
                    held, count = [], 0
            held.append((label, table.slice(start, rows)))
            count += len(held[-1][1])
    if held:
        yield Chunk.of(held)

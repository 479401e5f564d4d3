"""The overlap table, laid out as grids."""

from __future__ import annotations

from typing import NamedTuple

import pyarrow as pa

_MEASURES = {
    "entry_share": ("values", "Percent of the row's values that the column has too."),
    "item_share": ("items", "Percent of the row's items for which the column has any value."),
    "agreement": ("agreement", "Percent of the items that both have on which they agree."),
}


class HeatMapRow(NamedTuple):
    source: str
    selected: bool
    cells: list[float | None]


class HeatMap(NamedTuple):
    column: str
    title: str
    meaning: str
    rows: list[HeatMapRow]


def heat_maps(overlap: pa.Table) -> list[HeatMap]:
    """Return a heat map for each measure of overlap, or none if there is only one source."""
    pairs = {(row["source"], row["other"]): row for row in overlap.to_pylist()}
    selected = {source: row["selected"] for (source, _), row in pairs.items()}

    def rows(column: str) -> list[HeatMapRow]:
        return [
            HeatMapRow(
                source, flag, [pairs.get((source, other), {}).get(column) for other in selected]
            )
            for source, flag in selected.items()
        ]

    return [HeatMap(column, *words, rows(column)) for column, words in _MEASURES.items() if pairs]

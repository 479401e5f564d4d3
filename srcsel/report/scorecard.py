"""The scorecard as grids for the report: a row for each field or segment, a column a source."""

from __future__ import annotations

import pyarrow as pa

from srcsel.core.summary import Summary

_MOST_ROWS = 60
"""In one grid. The table has them all."""


def grids(card: pa.Table, summary: Summary) -> Summary:
    """Return `sources`, each with its figures over everything, and a grid by field and by segment.

    Selected sources come first, and then the others by their lift.
    """
    cells = {(row["source"], row["field"], row["segment"]): row for row in card.to_pylist()}
    ranks = {pick["source"]: pick["rank"] for pick in summary["selected"]}
    sources = [
        row | {"selected": key[0] in ranks} for key, row in cells.items() if key[1:] == (None, None)
    ]
    sources.sort(key=lambda row: (ranks.get(row["source"], len(ranks) + 1), -(row["lift"] or 0)))
    found = []
    for axis in ("field", "segment"):
        rows = []
        for name, choice in list(summary["accuracy"][f"by_{axis}"].items())[:_MOST_ROWS]:
            key = (name, None) if axis == "field" else (None, name)
            own = [cells[row["source"], *key] for row in sources]
            best = max((cell["accuracy"] or 0 for cell in own), default=0)
            rows.append({"name": name, "choice": choice, "cells": own, "best": best})
        if rows:
            found.append(
                {"axis": axis, "rows": rows, "total": len(summary["accuracy"][f"by_{axis}"])}
            )
    return {"sources": sources, "grids": found}

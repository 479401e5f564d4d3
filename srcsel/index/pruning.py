"""Value-level pruning (the paper's section IV-A), as a DataFrame filter."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array
from srcsel.engine.engine import Engine
from srcsel.index.index import Index
from srcsel.solve.problem import WEIGHT_UNITS


def survivors(engine: Engine, items: Array, probabilities: Array, mass: float) -> Array:
    """A mask of the entries left once each item loses its least probable values, up to `mass`.

    The window's RANGE frame makes equal probabilities go together or not at all. An item's most
    probable values always stay.
    """
    units = np.rint(probabilities * WEIGHT_UNITS).astype(np.int64)
    entries = engine.frame(
        pa.table({"entry": np.arange(len(items)), "item": items, "units": units})
    )
    frame = "PARTITION BY item ORDER BY units RANGE BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW"
    ranked = entries.selectExpr(
        "entry",
        f"sum(units) OVER ({frame}) AS mass_so_far",
        "units = max(units) OVER (PARTITION BY item) AS most_probable",
    )
    left = ranked.where(f"most_probable OR mass_so_far > {round(mass * WEIGHT_UNITS)}")
    kept = np.zeros(len(items), bool)
    kept[left.select("entry").toArrow()["entry"].to_numpy()] = True
    return kept


def pruning_figures(
    index: Index, item_weights: Array, kept: Array, mass: float
) -> dict[str, Any] | None:
    """What was really dropped from the queried items."""
    if not mass:
        return None
    queried = ~np.isnan(item_weights)
    dropped = np.add.reduceat(index.beliefs.probabilities * ~kept, index.entries.starts)[queried]
    pruned = ~kept[queried[index.entries.items]]
    return {
        "mass": mass,
        "entries_dropped": int(pruned.sum()),
        "share_of_entries": float(pruned.mean()),
        "mean_mass_dropped": round(float(dropped.mean()), 9),
        "most_mass_dropped": round(float(dropped.max()), 9),
    }

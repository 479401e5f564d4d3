"""What each source adds to a choice, by field and segment, and a warning of a weak field."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.accuracy.comparison import Comparison
from srcsel.accuracy.vote import SourceSet
from srcsel.core.block import Array
from srcsel.core.errors import quoted
from srcsel.core.summary import Summary
from srcsel.estimate.groups import Groups

_FAR_BELOW, _LEAST_LIFT = 0.1, 0.03
"""Stated limits, in accuracy: for a field against the headline, and for a source worth naming."""
_MOST_WARNINGS = 3


def lifts_of(comparison: Comparison, chosen: SourceSet, rows: SourceSet, groups: Groups) -> Array:
    """Return by row and group the accuracy of the choice with that source, less that without."""
    trial, worth = comparison.fitter.trial, np.append(comparison.estimator.worth(), 0)
    places = groups.places(trial.entries)
    totals = groups.sums(places, trial.weights)[0]

    def accuracy(sources: set[int]) -> Array:
        earned = worth[comparison.fitted(tuple(sorted(sources))).answers]
        return np.asarray(groups.sums(places, earned)[0] / np.where(totals > 0, totals, np.nan))

    return np.array([accuracy({*chosen, row}) - accuracy({*chosen} - {row}) for row in rows])


def weak_fields(accuracy: Summary, card: pa.Table, unavailable: list[str]) -> list[str]:
    """Return a warning for the fields far below the headline, each with the source that would
    lift it most. Sources that are `unavailable` are bought already, or excluded."""
    found, whole = list[str](), accuracy["expected"]
    for field, own in sorted(accuracy["by_field"].items(), key=lambda each: each[1]["expected"]):
        if own["expected"] > whole - _FAR_BELOW or len(found) == _MOST_WARNINGS:
            break
        if own["high"] >= whole:
            continue
        rows = card.filter((pc.field("field") == field) & pc.field("segment").is_null()).to_pylist()
        offers = [
            (row["lift"] or 0, row["source"]) for row in rows if row["source"] not in unavailable
        ]
        lift, source = max(offers, default=(0, ""))
        remedy = "No other source would add much."
        if lift >= _LEAST_LIFT:
            remedy = f"Adding {quoted(source)} would lift it by about {100 * lift:.0f} points"
            remedy += "; see `field_weight`."
        found.append(
            f"Only about {own['expected']:.0%} of the answers for {quoted(field)} will be right, "
            f"against {whole:.0%} overall. {remedy}"
        )
    return found

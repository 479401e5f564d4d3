"""How new claims differ from those that a plan was made from."""

from __future__ import annotations

import math

import numpy as np
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.errors import InputError, counted, listed, quoted
from srcsel.core.names import undated
from srcsel.core.summary import Summary
from srcsel.core.text import Texts, texts
from srcsel.plan.drift import Drift, SourceCounts, drifts
from srcsel.plan.plan import DIGITS, Plan

_NAMED = 5
"""The most sources that a warning names, or that get a warning of their own."""


def ids_among(plan: Plan, names: Texts) -> Array:
    """Return, for each of the plan's sources, its place among the names, or -1.

    A source that is named by its file also matches the one name that differs only in its date.
    """
    ids = pc.index_in(texts(plan.sources), names).fill_null(-1).to_numpy().astype(np.int64)
    if plan.reading.source_from_file and (ids < 0).any():
        own, new = list(map(undated, plan.sources)), list(map(undated, names.to_pylist()))
        for at in np.flatnonzero(ids < 0).tolist():
            if own.count(own[at]) == new.count(own[at]) == 1:
                ids[at] = new.index(own[at])
    return ids


def require_some(plan: Plan, ids: Array, names: Texts, label: str) -> None:
    if not (ids >= 0).any():
        raise InputError(
            f"{label} has none of the plan's sources, {listed(plan.sources, len(ids))}. "
            f"It has {listed(names[:_NAMED].to_pylist(), len(names))}."
        )


def source_rows(plan: Plan, now: SourceCounts) -> list[Summary]:
    """Return `summary["sources"]`: each one's fill rate and agreement, now and in the plan."""
    shares = {
        "fill_rate": now.fill_rate,
        "planned_fill_rate": plan.source_counts.fill_rate,
        "agreement": now.agreement,
        "planned_agreement": plan.source_counts.agreement,
    }
    columns = {name: list(map(_share, each.tolist())) for name, each in shares.items()}
    columns = {"asked": now.asked.tolist(), "answered": now.answered.tolist(), **columns}
    drifted: dict[int, list[str]] = {}
    for drift in drifts(plan.source_counts, now, len(plan.scheme.value_columns)):
        drifted.setdefault(drift.source, []).append(drift.measure)
    return [
        {
            "source": source,
            **{name: column[at] for name, column in columns.items()},
            "drifted": sorted(drifted.get(at, [])),
        }
        for at, source in enumerate(plan.sources)
    ]


def _share(share: float) -> float | None:
    return None if math.isnan(share) else round(share, DIGITS)


def warnings_of(plan: Plan, now: SourceCounts, ids: Array, names: Texts) -> list[str]:
    """Return warnings of missing, ignored and drifted sources. One never asked is not missing."""
    found, present = [], np.flatnonzero(ids >= 0)
    pairs = zip(names.take(ids[present]).to_pylist(), present.tolist(), strict=True)
    if dated := [
        f"{quoted(name)} as {quoted(plan.sources[at])}"
        for name, at in pairs
        if name != plan.sources[at]
    ]:
        found.append(
            f"Read files of another date as the plan's sources: {', '.join(dated[:_NAMED])}."
        )
    if len(missing := np.flatnonzero((ids < 0) & (now.asked > 0))):
        which = listed((plan.sources[at] for at in missing), len(missing))
        found.append(
            f"The claims are missing {counted(len(missing), 'source')} of the plan: {which}. "
            "The answers may be less accurate than the plan expects."
        )
    if len(others := np.setdiff1d(np.arange(len(names)), ids)):
        which = listed(names.take(others[:_NAMED]).to_pylist(), len(others))
        found.append(f"Ignored {counted(len(others), 'source')} not in the plan: {which}.")
    drifted = drifts(plan.source_counts, now, len(plan.scheme.value_columns))
    found += [_drift_line(plan, drift) for drift in drifted[:_NAMED]]
    if len(drifted) > _NAMED:
        found.append(f"{len(drifted) - _NAMED:,} more drifted; the summary's sources list them.")
    return found


def _drift_line(plan: Plan, drift: Drift) -> str:
    measure = "fill rate" if drift.measure == "fill_rate" else "agreement with the others"
    return (
        f"{quoted(plan.sources[drift.source])} has drifted: its {measure} is {drift.now:.0%}, "
        f"against {drift.before:.0%} when the plan was made."
    )

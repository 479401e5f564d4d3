"""A small core as a mixed-integer program, solved by HiGHS."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from srcsel.core.block import Array, offsets_of
from srcsel.coverage.core import Core

_LARGEST_COEFFICIENT = 1e6
_TOLERANCE = 1e-9
_WITH_A_BOUND = ("kOptimal", "kTimeLimit", "kSolutionLimit")
"""The last is how HiGHS reports its limit on nodes. After any other end, nothing is proved."""


@dataclass(frozen=True)
class ExactResult:
    """The selection and the bound that HiGHS found, each None if it found none."""

    chosen: Array | None
    bound: int | None
    """A bound on the objective of any selection within the core that meets the goal."""


def entry_classes(core: Core, most_cells: int) -> dict[bytes, int] | None:
    """Return the total weight of the entries of each set of sources, or None if too many.

    A class of one source costs HiGHS nothing, so only the others count towards `most_cells`.
    """
    classes: Counter[bytes] = Counter()
    rows, offsets = core.entry_rows.tobytes(), (4 * core.entry_offsets).tolist()
    for (first, end), weight in zip(pairwise(offsets), core.weights.tolist(), strict=True):
        if end - first > 4 and rows[first:end] not in classes:
            most_cells -= (end - first) // 4
            if most_cells < 0:
                return None
        classes[rows[first:end]] += weight
    return classes


def _ran(model: Any) -> bool:
    if model.run().name != "kError":
        return True
    # HiGHS has one pool of threads, and refuses another size once the caller's program has used it.
    model.setOptionValue("threads", 0)
    return model.run().name != "kError"


def solve_exactly(
    core: Core, classes: dict[bytes, int], start: Array, nodes: int | None, seconds: float
) -> ExactResult:
    """Return the best selection that HiGHS finds within the limits, and its bound."""
    import highspy

    sources, weights = len(core.costs), np.array(list(classes.values()), np.float64)
    members = [np.frombuffer(rows, np.uint32) for rows in classes]
    cost_unit = max(1.0, core.costs.max() / _LARGEST_COEFFICIENT)
    weight_unit = max(float(np.gcd.reduce(core.weights)), weights.max() / _LARGEST_COEFFICIENT)
    costs, weights = core.costs / cost_unit, weights / weight_unit
    columns = sources + len(classes)

    model = highspy.Highs()
    settings = {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 1e-7,
        "mip_feasibility_tolerance": _TOLERANCE * 100,
        "time_limit": seconds,
        **({"mip_max_nodes": nodes} if nodes else {}),
    }
    for name, value in settings.items():
        model.setOptionValue(name, value)
    upper = np.append(np.ones(sources), np.full(len(classes), 0.0 if core.is_cover else 1.0))
    model.addVars(columns, np.zeros(columns), upper)
    bought, missed = np.split(np.arange(columns, dtype=np.int32), [sources])
    model.changeColsIntegrality(sources, bought, np.ones(sources, np.uint8))
    rows = [np.append(rows, sources + at) for at, rows in enumerate(members)]
    cells = np.concatenate(rows).astype(np.int32)
    starts = offsets_of(np.array([len(row) for row in rows]))[:-1].astype(np.int32)
    at_least_one = (np.ones(len(rows)), np.full(len(rows), np.inf))
    model.addRows(len(rows), *at_least_one, len(cells), starts, cells, np.ones(len(cells)))
    total = int(core.weights.sum())
    if core.has_budget:
        model.changeColsCost(len(missed), missed, weights)
        model.addRow(-np.inf, core.budget / cost_unit, sources, bought, costs)
    else:
        model.changeColsCost(sources, bought, costs)
        spare = max(0, total - core.target) / weight_unit
        model.addRow(-np.inf, spare, len(missed), missed, weights)
    if core.merit(start)[0]:
        model.setSolution(sources, bought, start.astype(np.float64))
    if not _ran(model):
        return ExactResult(None, None)

    solution, status = model.getSolution(), model.getModelStatus().name
    chosen = np.array(solution.col_value[:sources]) > 0.5 if solution.value_valid else None
    if chosen is not None and not core.merit(chosen)[0]:
        chosen = None  # feasible only within HiGHS's tolerance
    if status == "kOptimal" and chosen is not None:
        return ExactResult(chosen, abs(core.merit(chosen)[1]))
    least = model.getInfo().mip_dual_bound
    if status not in _WITH_A_BOUND or not math.isfinite(least):
        return ExactResult(chosen, None)
    least = least * (1 - _TOLERANCE) - 1e-5
    if core.has_budget:
        return ExactResult(chosen, total - math.ceil(least * weight_unit))
    return ExactResult(chosen, math.ceil(least * cost_unit))

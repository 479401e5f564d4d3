"""Sources' costs, as the integers that the solvers add up."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from srcsel.core.block import Array, compact
from srcsel.core.errors import InputError, counted
from srcsel.core.footprint import return_unused
from srcsel.core.names import Names
from srcsel.core.notes import Notes
from srcsel.core.text import texts
from srcsel.index import matching
from srcsel.read.side_inputs import Keyed

_EXACT_DIGITS = 15
"""A double holds any decimal of this many digits exactly."""


@dataclass(frozen=True)
class Costs:
    units: Array
    """For each source, a whole number of `unit`."""
    unit: Fraction

    def amount(self, units: int) -> float:
        return float(int(units) * self.unit)

    def of(self, ids: Array) -> Array:
        return self.units[ids].astype(np.int64)


def exact_costs(costs: Array) -> Costs:
    """Decimals as they were typed, to 15 digits of the largest cost. Then 0.1 + 0.2 fits 0.3."""
    distinct = np.unique(costs)
    largest = float(distinct[-1])
    if largest == 0:
        return Costs(np.zeros(len(costs), np.uint8), Fraction(1))
    # The sum of all costs must fit in 62 bits too.
    most = min(
        _EXACT_DIGITS - math.ceil(math.log10(largest)),
        math.floor(18 - math.log10(costs.sum())),
        300,
    )
    for places in range(min(0, most), most + 1):
        scaled = np.rint(distinct * 10.0**places)
        if (scaled / 10.0**places == distinct).all():
            break
    common = int(np.gcd.reduce(np.maximum(scaled, distinct > 0).astype(np.int64)))
    units = costs * 10.0**places
    np.maximum(np.rint(units, out=units), costs > 0, out=units)
    units /= common
    return Costs(compact(units), common / Fraction(10) ** places)


def source_costs(
    sources: Names, table: Keyed | None, default: Decimal | None, excluded: Array, notes: Notes
) -> Costs:
    names = sources.names
    if table is None:
        each = Fraction(1 if default is None else default)
        units = np.full(len(names), each > 0, np.uint8)
        units[excluded] = 0
        return Costs(units, each or Fraction(1))
    label, places = table.label, matching.find(sources, table, "source", notes)
    table = replace(table, keys=texts([]))
    return_unused()
    costs = matching.one_number_each(table, places, names, "cost")
    del table, places
    costs[excluded] = 0
    if len(missing := np.flatnonzero(np.isnan(costs))):
        if default is None:
            raise InputError(
                f"{label} has no cost for {counted(len(missing), 'source')}: "
                f"{matching.examples(names, missing)}. Add them, or give `default_cost`."
            )
        costs[missing] = float(default)
    return exact_costs(costs)

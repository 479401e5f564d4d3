"""Sources' costs, as the integers that the solvers add up."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from itertools import count

import numpy as np

from srcsel.core.block import Array, compact
from srcsel.core.errors import InputError, counted
from srcsel.core.footprint import return_unused
from srcsel.core.names import Names
from srcsel.core.notes import Notes
from srcsel.core.text import Texts, texts
from srcsel.index import matching
from srcsel.read.side_inputs import Keyed

_EXACT_DIGITS = 15
"""A double holds any decimal of this many digits exactly."""
_MOST_UNITS = 10**18
"""The limit on the units of all costs together, so that every sum fits in 62 bits."""
_GAP = 1e6
"""A cost this many times all the smaller ones together can start a tier. Rounding it to a
unit that exceeds their sum then changes it by at most 1e-5."""
_TIER_SPREAD = 1e12
"""Tiers that need fewer units are spread over this many, which doubles still add exactly."""
_NOTICEABLE = 1e-4
"""A rounding of more than this share of a cost is reported: a cent in 100."""


@dataclass(frozen=True)
class Costs:
    """Whole numbers whose sums rank as the sums of the costs do.

    Costs of 0.4 and 1e18 have no common unit that fits 64 bits. They go into tiers, like the
    digits of a number: one unit of a tier is worth more than all the lower tiers together.
    """

    units: Array
    """Each source's cost in units."""
    unit: Fraction
    """What a unit of the lowest tier is worth. Convert with `amount` and `within`."""
    tiers: tuple[tuple[int, Fraction], ...] = ()
    """For each higher tier, from the top: how many units stand for what amount."""

    def amount(self, units: int) -> float:
        rest, total = int(units), Fraction(0)
        for step, worth in self.tiers:
            times, rest = divmod(rest, step)
            total += times * worth
        return float(total + rest * self.unit)

    def amounts(self, units: Array) -> Array:
        total = np.zeros(len(units))
        for step, worth in self.tiers:
            counts, units = np.divmod(units, step)
            total += counts * float(worth)
        return total + units * float(self.unit)

    def within(self, budget: Fraction | Decimal) -> int:
        """Return the most units that a budget pays for."""
        rest, units, above = Fraction(budget), 0, 0
        for step, worth in (*self.tiers, (1, self.unit)):
            times = min(rest // worth, above // step - 1) if above else rest // worth
            rest, units, above = rest - times * worth, units + times * step, step
        return units

    def of(self, ids: Array) -> Array:
        return self.units[ids].astype(np.int64)


def exact_costs(costs: Array) -> Costs:
    """Return the costs as typed, to 15 digits of a tier's largest, so that 0.1 + 0.2 fits 0.3."""
    distinct, counts = np.unique(costs, return_counts=True)
    if distinct[-1] == 0:
        return Costs(np.zeros(len(costs), np.uint8), Fraction(1))
    places = _places(distinct, counts, _MOST_UNITS)
    below = np.cumsum(distinct * counts)[:-1]
    starts = 1 + np.flatnonzero((below > 0) & (distinct[1:] > _GAP * below))
    # A double's last digit is noise, and no reason for tiers.
    is_exact = np.allclose(_scaled(distinct, places) / 10.0**places, distinct, rtol=1e-12, atol=0)
    if len(starts) and not is_exact and (tiered := _in_tiers(distinct, counts, starts)):
        return replace(tiered, units=tiered.units[np.searchsorted(distinct, costs)])
    common = int(np.gcd.reduce(_scaled(distinct, places).astype(np.int64)))
    units = _scaled(costs, places)
    units /= common
    return Costs(compact(units), common / Fraction(10) ** places)


def _scaled(costs: Array, places: int) -> Array:
    """Return the costs rounded to whole units. A cost above zero never becomes zero."""
    units = costs * 10.0**places
    return np.maximum(np.rint(units, out=units), costs > 0, out=units)


def _places(distinct: Array, counts: Array, most_units: float) -> int:
    """Return the fewest decimal places that hold these costs, or the most that fit."""
    most = min(
        _EXACT_DIGITS - math.ceil(math.log10(distinct[-1])),
        math.floor(math.log10(most_units) - math.log10(distinct @ counts)),
        300,
    )
    for places in range(min(0, most), most):
        if (np.rint(distinct * 10.0**places) / 10.0**places == distinct).all():
            return places
    return most


def _in_tiers(distinct: Array, counts: Array, starts: Array) -> Costs | None:
    """Return the units of the distinct costs. Tiers give up digits, all alike, until they fit."""
    groups = list(zip(np.split(distinct, starts), np.split(counts, starts), strict=True))
    for digits in range(18, 0, -1):
        tiers, below = [], Fraction(0)
        for costs, repeats in groups:
            units, worth = _tier(costs, repeats, 10.0**digits, below)
            tiers.append((units, worth, int(units @ repeats)))
            below += tiers[-1][2] * worth
        needed = math.prod(total + 1 for *_, total in tiers)
        if needed <= _MOST_UNITS:
            break
    else:
        return None
    # Spare room goes between the tiers, so that the dear sources also rank last by gain ÷ cost.
    spare = max(1, int((_TIER_SPREAD / needed) ** (1 / len(starts))))
    steps = [1]
    for *_, total in tiers[:-1]:
        steps.append(steps[-1] * (total + 1) * spare)
    units = np.concatenate([tier[0] * step for tier, step in zip(tiers, steps, strict=True)])
    worths = [(step, tier[1]) for tier, step in zip(tiers, steps, strict=True)]
    return Costs(compact(units), worths[0][1], tuple(worths[:0:-1]))


def _tier(
    costs: Array, counts: Array, most_units: float, below: Fraction
) -> tuple[Array, Fraction]:
    """Return a tier's costs in units, and what one unit is worth, which is more than `below`."""
    if len(costs) == 1:
        return np.ones(1, np.int64), Fraction(str(costs[0]))
    for places in count(_places(costs, counts, most_units), -1):
        units = _scaled(costs, places).astype(np.int64)
        common = int(np.gcd.reduce(units))
        if (worth := common / Fraction(10) ** places) > below:
            break
    return units // common, worth


def source_costs(
    sources: Names, table: Keyed | None, default: Decimal | None, excluded: Array, notes: Notes
) -> Costs:
    """Return every source's cost, from the user's table or else the default."""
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
    found = exact_costs(costs)
    _warn_of_rounding(found, costs, names, label, notes)
    return found


def _warn_of_rounding(found: Costs, costs: Array, names: Texts, label: str, notes: Notes) -> None:
    if costs.min(where=costs > 0, initial=np.inf) * _GAP > costs.max():
        return  # there are digits to spare, and millions of sources take memory to check
    paid = np.flatnonzero(costs > 0)
    errors = np.abs(found.amounts(found.of(paid)) / costs[paid] - 1)
    if len(rounded := paid[errors > _NOTICEABLE]):
        notes.warnings.append(
            f"{label}: the costs span too many digits to add up exactly, so those of "
            f"{matching.examples(names, rounded)} were rounded, by up to {errors.max():.2%}. "
            "Leave out the sources that are never to be bought with `exclude`."
        )

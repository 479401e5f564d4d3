"""A Lagrangian heuristic after Caprara, Fischetti and Toth (1999): price, fix a few, repeat."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array
from srcsel.coverage.core import Core, trimmed
from srcsel.coverage.effort import Effort
from srcsel.coverage.lagrange import relax

_STEPS = 120
_SHARE_FIXED = 0.08
_SURE_USAGE = 0.97
"""These constants are not tuned. They change what a given effort finds, never the bound."""
_WORK_OF_A_CALL = 400_000
"""About half a millisecond of Python, in the units of `Effort`."""


def dive(
    core: Core, kept: Array, prices: Array, best: Array, effort: Effort, random: np.random.Generator
) -> Array:
    """Complete the `kept` sources to a selection. It may be worse than `best`, or infeasible."""
    chosen, rows = kept.copy(), np.arange(len(kept))
    best_cost = int(core.costs[best].sum())
    target = core.contribution(best) + 1 if core.has_budget else core.target
    rest, fixed = core, kept
    prices = prices * random.uniform(0.9, 1.1, len(prices))
    while not effort.out_of_time:
        rest = rest.after(fixed)
        rows, prices = rows[rest.ids], prices[rest.entry_ids]
        if not len(rows) or rest.target <= 0:
            break
        missing = max(1, target - int(core.weights.sum() - rest.weights.sum()))
        left = max(best_cost - int(core.costs[chosen].sum()), int(rest.costs.min()))
        relaxed = relax(rest, prices, missing, left, _STEPS)
        effort.spend(relaxed.work + _WORK_OF_A_CALL + 40 * len(rest.entries))
        prices = relaxed.prices
        fixed = _to_fix(rest, relaxed.usage * random.uniform(0.95, 1, len(rows)), relaxed.usage)
        chosen[rows[fixed]] = True
    return trimmed(core, chosen)


def _to_fix(core: Core, ranking: Array, usage: Array) -> Array:
    count = max(1, int(_SHARE_FIXED * usage.sum()), int((usage > _SURE_USAGE).sum()) // 2)
    order = np.argsort(-ranking, kind="stable")[:count]
    fixed = np.zeros(len(usage), bool)
    fixed[order[np.cumsum(core.costs[order]) <= core.budget]] = True
    return fixed


def neighbourhood(core: Core, best: Array, count: int, random: np.random.Generator) -> Array:
    """Return `best` without `count` of its sources that other sources could replace together."""
    members, block = np.flatnonzero(best), core.block
    held = block.take(members)
    freed = np.zeros(len(members), bool)
    freed[random.integers(len(members))] = True
    while (size := int(freed.sum())) < min(count, len(members)):
        opened = np.zeros(len(core.weights))
        opened[held.take(freed).entries] = 1
        bridges = (block.totals(opened) / block.sizes) ** 2
        nearness = np.bincount(block.entries, block.per_claim(bridges), len(opened))
        pull = (held.totals(nearness) / held.sizes + 1e-9) * random.random(len(members))
        freed[np.argsort(np.where(freed, 1, -pull), kind="stable")[: min(size, count - size)]] = (
            True
        )
    kept = best.copy()
    kept[members[freed]] = False
    return kept

"""Improve on the greedy, and prove how close to the best the result is.

Pricing rounds find a core of promising sources and a bound that holds for all sources. Dives and
local search improve the selection within the core. Where few enough sources could take part in a
better selection, HiGHS settles the matter.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.coverage import bounds
from srcsel.coverage.core import Core, make_core, trimmed
from srcsel.coverage.dive import dive, neighbourhood
from srcsel.coverage.effort import Effort
from srcsel.coverage.exact import entry_classes, solve_exactly
from srcsel.coverage.goal import WithinBudget
from srcsel.coverage.greedy import losses
from srcsel.coverage.lagrange import cheapest_rates, relax
from srcsel.coverage.local_search import anneal, search_cover
from srcsel.coverage.pool import best_sources, core_room, lanes_for
from srcsel.coverage.pricing import within_reach
from srcsel.coverage.problem import Problem, Solution

_MOST_PRICINGS = 12
_PRICING_STEPS = 400
"""Untuned limits on pricing: each is a Spark job, and its steps stay on the driver."""
_EXACT_SOURCES = 2_000
_EXACT_CELLS = 8_000
_EXACT_NODES = 200
"""Untuned limits that keep HiGHS to seconds. It counts nodes so that reruns agree."""
_OUTRIGHT_CLAIMS = 100_000
"""The most claims that are fetched to try HiGHS first: the least room that any core has."""
_CORE_SOURCES_AN_ENTRY = 5
"""The sources that a core keeps for each entry, as in Caprara, Fischetti and Toth (1999)."""


def refine(problem: Problem, start: Block, effort: Effort, seed: int) -> Solution:
    """Return a selection at least as good as `start`, with a bound. `start` must meet the goal, and
    the problem's free sources be bought already."""
    search = _Search(problem, start, effort, np.random.default_rng(seed))
    search.price()
    search.improve(until=lambda: max(effort.used, effort.work_used) >= 0.35)
    search.settle()
    search.improve(until=lambda: effort.used >= 1)
    return Solution(search.best, search.bound)


def solved_outright(problem: Problem, start: Block, effort: Effort) -> Block | None:
    """Return the best selection if the problem is small and HiGHS proves it so, or else None.

    Sources without which the target is out of reach are bought first, which often leaves little.
    """
    if problem.blocks.claims > _OUTRIGHT_CLAIMS or effort.out_of_time:
        return None
    sources = Block.join(problem.blocks.collect(Block.without_empty))
    needed = np.zeros(len(sources), bool)
    if not isinstance(problem.goal, WithinBudget):
        spare = problem.contribution(sources) - problem.goal.target
        needed = losses(problem.weights, sources) > spare
    best = sources.take(needed)
    rest = problem.after(best)
    core = make_core(sources, rest.weights, rest.goal)
    if core.target > 0:
        classes = entry_classes(core, _EXACT_CELLS) if len(core.ids) <= _EXACT_SOURCES else None
        if classes is None:
            return None
        started = np.isin(core.ids, start.ids)
        outcome = solve_exactly(core, classes, started, _EXACT_NODES, effort.seconds_left / 4)
        if outcome.chosen is None or outcome.bound != abs(core.merit(outcome.chosen)[1]):
            return None
        best = Block.join([best, sources.only(core.ids[outcome.chosen])])
    return max(start, best, key=problem.merit)


class _Search:
    def __init__(
        self, problem: Problem, start: Block, effort: Effort, random: np.random.Generator
    ) -> None:
        self.problem, self.effort, self.random = problem, effort, random
        self.best = self.pool = start
        core = self._core(start)
        self._consider(core, trimmed(core, np.ones(len(core.ids), bool)), start)
        self.bound = int(problem.weights.sum()) if isinstance(problem.goal, WithinBudget) else 0
        self.prices = bounds.first_prices(problem, start)
        self.surplus = np.inf
        self.turn = 0

    @property
    def proved(self) -> bool:
        return self.bound == self.problem.objective(self.best)

    def _core(self, sources: Block) -> Core:
        problem = self.problem
        return make_core(sources, problem.weights, problem.goal)

    def _consider(self, core: Core, chosen: Array, sources: Block) -> None:
        """Keep this selection if it is no worse than the best, so that the search keeps moving."""
        candidate = sources.only(core.ids[chosen])
        if self.problem.allows(candidate) and (
            self.problem.merit(candidate) >= self.problem.merit(self.best)
        ):
            self.best = candidate

    def _to_beat(self) -> tuple[int, int]:
        """Return the contribution that a better selection reaches, and the most that it costs."""
        return self.problem.goal.to_beat(*self.problem.figures(self.best))

    def price(self) -> None:
        """Alternate rounds over all sources with better prices from the pool, until they agree."""
        problem, prices, in_pool, best_value = self.problem, self.prices, np.inf, -np.inf
        for turn in range(_MOST_PRICINGS):
            pricing = bounds.price_all(problem, prices, lanes_for(problem), turn)
            found = bounds.bound_from(problem, prices, pricing)
            self.bound = problem.goal.tighter(self.bound, found)
            target, cost = self._to_beat()
            value = bounds.least_worth(problem.weights, prices, target) - pricing.surplus
            settled = in_pool - value <= 1e-3 * abs(value) and value - best_value <= 1e-3 * value
            if value > best_value:
                best_value, self.prices, self.surplus = value, prices, pricing.surplus
            if self.proved or self.effort.out_of_time:
                return
            fresh = best_sources(problem, pricing)
            self.pool = self._cut(Block.join([self.pool, fresh]), prices, fresh)
            if settled or self.effort.used > 0.5:
                return
            core = self._core(self.pool)
            if not len(core.ids):
                return
            start = prices[core.entry_ids] if turn else cheapest_rates(core)
            relaxed = relax(core, start, target, cost + 1, self._steps(core))
            self.effort.spend(relaxed.work)
            prices, in_pool = np.zeros(len(prices)), relaxed.least_cost
            prices[core.entry_ids] = relaxed.prices

    def _steps(self, core: Core) -> int:
        affordable = self.effort.work // 10 // (len(core.entries) + 1)
        return max(5, min(_PRICING_STEPS, affordable))

    def _cut(self, sources: Block, prices: Array, fresh: Block) -> Block:
        """Return the sources that fit: the best selection, the fresh ones, then by reduced cost."""
        room = core_room(self.problem)
        if sources.claims <= room:
            return sources
        needed = np.isin(sources.ids, self.best.ids)
        reduced = sources.costs - sources.totals(prices)
        order = np.lexsort((reduced, ~np.isin(sources.ids, fresh.ids), ~needed))
        needed[order[np.cumsum(sources.sizes[order]) <= room]] = True
        return sources.take(needed)

    def _promising(self) -> Core:
        """Return the pool's best selection, and each entry's sources of least reduced cost."""
        core = self._core(self.pool)
        block = core.block
        reduced = block.costs - block.totals(self.prices[core.entry_ids])
        order = np.argsort(reduced, kind="stable")
        ranked = block.take(order)
        offsets, ranks = ranked.by_entry(len(core.weights))
        place = np.arange(len(ranks)) - np.repeat(offsets[:-1], np.diff(offsets))
        kept = np.isin(core.ids, self.best.ids)
        kept[order[ranks[place < _CORE_SOURCES_AN_ENTRY]]] = True
        kept[order[: _CORE_SOURCES_AN_ENTRY * len(self.best) + 100]] = True
        return self._core(self.pool.only(core.ids[kept]))

    def improve(self, until: Callable[[], bool]) -> None:
        if self.proved or until():
            return
        core = self._promising()
        prices = self.prices[core.entry_ids]
        while len(core.ids) and not self.proved and not until():
            best = np.isin(core.ids, self.best.ids)
            kept = np.zeros(len(best), bool)
            if self.turn % 3 and best.any():
                count = min(int(best.sum() * self.random.uniform(0.3, 0.8)), 200)
                kept = neighbourhood(core, best, max(1, count), self.random)
            self.turn += 1
            self.effort.spend(300 * len(core.entries))
            dived = dive(core, kept, prices, best, self.effort, self.random)
            self._consider(core, dived, self.pool)
            start = (
                dived
                if core.merit(dived)[0] and self.turn % 2
                else np.isin(core.ids, self.best.ids)
            )
            self._consider(core, trimmed(core, self._search(core, start, prices)), self.pool)

    def _search(self, core: Core, start: Array, prices: Array) -> Array:
        work, seed = self.effort.portion(1 / 40), int(self.random.integers(2**31))
        if core.is_cover:
            rates = cheapest_rates(core)
            raises = (prices + rates) * self.random.choice([0.003, 0.02, 0.1])
            return search_cover(core, start, prices + 0.1 * rates, raises, work, seed)
        a_source = core.contribution(start) / max(1, start.sum())
        return anneal(core, start, a_source * self.random.choice([0.01, 0.03, 0.1]), work, seed)

    def settle(self) -> None:
        """Solve exactly among the sources whose reduced cost leaves room for a better selection."""
        problem = self.problem
        if self.proved or self.effort.out_of_time:
            return
        target, cost = self._to_beat()
        worth = bounds.least_worth(problem.weights, self.prices, target)
        slack = cost - (worth * (1 - 10 * bounds.ROUNDING_ALLOWANCE) - self.surplus)
        state = (self.prices, problem.weights > 0, problem.goal.budget, slack, _EXACT_SOURCES)
        ids, sizes = np.hstack(problem.blocks.collect(within_reach, *state))
        if slack < 0 or not len(ids):
            self.bound = problem.objective(self.best)
            return
        if len(ids) > _EXACT_SOURCES or sizes.sum() > core_room(problem) + self.best.claims:
            return
        sources = Block.join([self.best, problem.blocks.gather(ids)])
        core = self._core(sources)
        classes = entry_classes(core, _EXACT_CELLS * (4 if self.effort.timed else 1))
        if classes is None:
            return
        nodes = None if self.effort.timed else _EXACT_NODES
        start = np.isin(core.ids, self.best.ids)
        outcome = solve_exactly(core, classes, start, nodes, self.effort.seconds_left / 2)
        self.effort.portion(0.25)
        if outcome.chosen is not None:
            self._consider(core, trimmed(core, outcome.chosen), sources)
            self.pool = Block.join([self.pool, self.best])
        if outcome.bound is not None:
            self.bound = problem.goal.tighter(self.bound, outcome.bound)

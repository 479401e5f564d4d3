"""Learn the waterfall for a goal, and try it on the trial."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.errors import GoalError, quoted
from srcsel.core.goals import Budget, Share
from srcsel.evaluate.estimate import Estimate, Estimator
from srcsel.evaluate.trial import Trial, trial_of
from srcsel.evaluate.waterfall.model import model_for_subsets
from srcsel.evaluate.waterfall.prices import PriceList
from srcsel.evaluate.waterfall.rows import rows_of
from srcsel.index.index import Index
from srcsel.plan.conduct import conduct_of
from srcsel.plan.fusing import Fused, fused, with_plan_ids
from srcsel.plan.plan import Lookups, Plan
from srcsel.read.reading import Reading
from srcsel.solve.waterfall.menu import Menu, Offer
from srcsel.solve.waterfall.policy import Policy, Rule, Step

_CURVE_POINTS = 14


@dataclass(frozen=True)
class Tried:
    """A waterfall, and what it did on the trial."""

    plan: Plan
    fused: Fused
    accuracy: Estimate
    spend: float
    most_spend: float


class Learner:
    def __init__(self, index: Index, priced: PriceList, reading: Reading) -> None:
        self.index, self.priced, self._reading = index, priced, reading
        self.trial = trial = trial_of(index, np.ones(len(index.entries.item_names)))
        self.claims = trial.claims(index.blocks, priced.ids)
        evidence, weights = trial.evidence_from(self.claims), trial.weights * trial.effective_items
        self._model = model_for_subsets(evidence, trial.targets, weights)
        self._menu = Menu(
            rows_of(evidence, trial.targets, weights, self._model, priced.sources, priced.prices)
        )
        self._estimate = Estimator(trial)

    def best(self, goal: Budget | Share) -> Tried:
        if isinstance(goal, Share):
            return self._reaching(float(goal.share))
        if (offer := self._menu.within(float(goal.amount))) is None:
            cheapest = self._menu.offer(0)
            source = self._menu.policy(cheapest)[0].ask
            raise GoalError(
                f"A `budget` of {goal.amount} an item pays for no lookup. The cheapest source, "
                f"{quoted(source)}, needs {_rounded_up(cheapest.most_spend)}."
            )
        return self._tried(offer)

    @cached_property
    def curve(self) -> dict[int, Tried]:
        """By their place on the menu: offers that are evenly spread, in spend and in accuracy."""
        menu = self._menu
        last = menu.place_within(math.inf)
        by_spend = np.linspace(menu.budgets[0], menu.budgets[last], _CURVE_POINTS // 2 + 2)
        by_merit = np.linspace(menu.merits[0], menu.merits[last], _CURVE_POINTS // 2 + 2)
        places = {
            *(np.searchsorted(menu.budgets, by_spend, "right") - 1).tolist(),
            *np.searchsorted(menu.merits, by_merit).tolist(),
        }
        return {place: self._tried(menu.offer(place)) for place in sorted(places)}

    @cached_property
    def alone(self) -> list[Tried]:
        """Each source as a waterfall of one step."""
        stop = (Rule(None, 0.0, None),)
        return [self._tried_policy((Step(source, stop, None),)) for source in self.priced.sources]

    def claims_for(self, plan: Plan, claims: Block) -> Block:
        """`claims` are by all the priced sources."""
        places = [plan.places.get(source, -1) for source in self.priced.sources]
        return with_plan_ids(claims, np.array(places))

    def _reaching(self, target: float) -> Tried:
        """The estimate rises with the menu, but for the noise of the labels."""

        def reaches(tried: Tried) -> bool:
            return tried.accuracy.expected >= target

        menu, below = self._menu, -1
        found = list(filter(reaches, self.alone))
        for place, tried in self.curve.items():
            if reaches(tried):
                between = range(below + 1, place)
                first = bisect_left(
                    between, True, key=lambda at: reaches(self._tried(menu.offer(at)))
                )
                found += [tried, self._tried(menu.offer(below + 1 + first))]
                break
            below = place
        if not found:
            raise GoalError(self._out_of_reach(target))
        return min(reversed(found), key=lambda tried: tried.spend)

    def _out_of_reach(self, target: float) -> str:
        best = max([*self.alone, *self.curve.values()], key=lambda tried: tried.accuracy.expected)
        reachable = math.floor(best.accuracy.expected * 1000) / 1000
        return (
            f"An accuracy of {100 * target:.6g}% can't be reached. The most accurate waterfall "
            f"found gives {reachable:.1%} for {best.spend:,.4g} an item; ask for that with "
            f"`accuracy={reachable}`."
        )

    def _tried(self, offer: Offer) -> Tried:
        tried = self._tried_policy(self._menu.policy(offer), offer.optimism)
        return replace(tried, most_spend=max(offer.most_spend, tried.spend))

    def _tried_policy(self, policy: Policy, optimism: float = 0.0) -> Tried:
        trial, priced = self.trial, self.priced
        sources = list(dict.fromkeys(step.ask for step in policy))
        ids = np.array([priced.sources.index(source) for source in sources])
        lookups = Lookups(policy, tuple(priced.prices[at] for at in ids), 0.0)
        blank = conduct_of(trial.entries, Block.join([]), len(sources))
        plan = Plan(
            sources, self._model.take(ids), self._reading, self.index.scheme, blank, lookups
        )
        done = fused(plan, trial.entries, self.claims_for(plan, self.claims))
        spend = mean_of(trial, done.charges().sum(axis=0))
        plan = replace(plan, conduct=done.conduct(), lookups=replace(lookups, spend=spend))
        return Tried(plan, done, self._estimate(done.answers, optimism), spend, spend)


def mean_of(trial: Trial, per_item: Array) -> float:
    """To twelve digits, so that a price paid for every item is that price."""
    return float(f"{(trial.weights * per_item).sum():.12g}")


def _rounded_up(amount: float) -> str:
    grain = 10.0 ** (math.floor(math.log10(amount)) - 3)
    return f"{math.ceil(amount / grain - 1e-6) * grain:.4g}"

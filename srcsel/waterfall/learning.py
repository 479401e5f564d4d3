"""Learn the waterfall for a goal, and try it on the trial."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.entries import Entries
from srcsel.core.errors import GoalError, quoted
from srcsel.core.goals import Budget, Share
from srcsel.core.text import texts
from srcsel.estimate.estimator import Estimate, Estimator
from srcsel.estimate.trial import Trial, trial_of
from srcsel.index.evidence import evidence_of
from srcsel.index.index import Index
from srcsel.plan.drift import count_sources
from srcsel.plan.fusing import Fused, fused, with_plan_ids
from srcsel.plan.plan import DIGITS, Lookups, Plan
from srcsel.plan.policy import Policy, Rule, Step
from srcsel.read.reading import Reading
from srcsel.values.scheme import Scheme
from srcsel.waterfall.merging import rows_of
from srcsel.waterfall.model import model_for_subsets
from srcsel.waterfall.prices import PriceList
from srcsel.waterfall.tradeoffs import Tradeoff, Tradeoffs

_CURVE_POINTS = 14
_UNANSWERED = Entries(texts([""]), np.zeros(1, int), np.zeros(1, int), texts([""]), texts([""]))


@dataclass(frozen=True)
class Tried:
    """A waterfall, and what it did on the trial."""

    plan: Plan
    fused: Fused
    accuracy: Estimate
    spend: float
    most_spend: float


def learn(
    index: Index,
    priced: PriceList,
    reading: Reading,
    silence: float,
    goal: Budget | Share,
) -> tuple[Learner, Tried]:
    """Return the best waterfall for the goal, after the learner that found it. It learns twice: a
    model for all subsets is off by up to 0.27, on public data, for the few that one waterfall asks.
    So a rough waterfall shows which subsets the model must get right."""
    trial = trial_of(index, index.sample.weights)
    claims = trial.claims(index.sample.blocks, priced.ids)
    learner = partial(Learner, trial, claims, priced, reading, index.scheme, silence)
    first = learner()
    rough = first.best(goal)
    second = learner(first.asked_by(rough))
    try:
        return second, second.best(goal)
    except GoalError:  # an accuracy at the very edge of what can be reached
        return first, rough


class Learner:
    """Finds waterfalls on a trial, and tries them on it. `silence` is the share of items that no
    source answers. They are not in the trial, yet are paid for, so `entries` and `weights` end with
    one item that stands for them all."""

    def __init__(
        self,
        trial: Trial,
        claims: Block,
        priced: PriceList,
        reading: Reading,
        scheme: Scheme,
        silence: float,
        asked: Array | None = None,
    ) -> None:
        self.trial, self.claims, self.priced = trial, claims, priced
        self._reading, self._scheme = reading, scheme
        evidence, counts = trial.evidence_from(claims), trial.weights * trial.effective_items
        self._model = model_for_subsets(evidence, trial.targets, trial.counts, asked)
        self._estimate, self._answered = Estimator(trial), 1 - silence
        self.entries, self.weights, targets = trial.entries, trial.weights, trial.targets
        if silence:
            self.entries = Entries.join([trial.entries, _UNANSWERED])
            self.weights = np.append(trial.weights * self._answered, silence)
            counts = self.weights * trial.effective_items / self._answered
            targets = np.append(targets, 0)
            evidence = evidence_of(scheme, self.entries, evidence.blocks, len(claims), None)
        self._tradeoffs = Tradeoffs(
            rows_of(evidence, targets, counts, self._model, priced.sources, priced.prices)
        )

    def asked_by(self, tried: Tried) -> Array:
        """Return, for each item of the trial and each priced source, whether it was asked."""
        (sizes, sources), names = tried.fused.asked(), self.priced.sources
        places = np.array([names.index(source) for source in tried.plan.sources])
        asked = np.zeros((len(sizes), len(names)), bool)
        asked[np.repeat(np.arange(len(sizes)), sizes), places[sources]] = True
        return asked[: len(self.trial)]

    def mean(self, per_item: Array) -> float:
        """Return the weighted mean to twelve digits, so that a price always paid is that price."""
        return float(f"{(self.weights * per_item).sum():.12g}")

    def best(self, goal: Budget | Share) -> Tried:
        """Return the best waterfall for the goal. Raise `GoalError` if none meets it."""
        if isinstance(goal, Share):
            return self._reaching(float(goal.share))
        if (tradeoff := self._tradeoffs.within(float(goal.amount))) is None:
            cheapest = self._tradeoffs.tradeoff(0)
            source = self._tradeoffs.policy(cheapest)[0].ask
            raise GoalError(
                f"A `budget` of {goal.amount} an item pays for no lookup. The cheapest source, "
                f"{quoted(source)}, needs {_rounded_up(cheapest.most_spend)}."
            )
        return self._tried(tradeoff)

    @cached_property
    def curve(self) -> dict[int, Tried]:
        """Return waterfalls spread evenly in spend and accuracy, by place in the trade-offs."""
        tradeoffs = self._tradeoffs
        last = tradeoffs.place_within(math.inf)
        by_spend = np.linspace(
            tradeoffs.budgets[0], tradeoffs.budgets[last], _CURVE_POINTS // 2 + 2
        )
        by_merit = np.linspace(tradeoffs.merits[0], tradeoffs.merits[last], _CURVE_POINTS // 2 + 2)
        places = {
            *(np.searchsorted(tradeoffs.budgets, by_spend, "right") - 1).tolist(),
            *np.searchsorted(tradeoffs.merits, by_merit).tolist(),
        }
        return {place: self._tried(tradeoffs.tradeoff(place)) for place in sorted(places)}

    @cached_property
    def alone(self) -> list[Tried]:
        """Return each source as a waterfall of one step."""
        stop = (Rule(None, 0.0, None),)
        return [self._tried_policy((Step(source, stop, None),)) for source in self.priced.sources]

    def claims_for(self, plan: Plan) -> Block:
        places = [plan.places.get(source, -1) for source in self.priced.sources]
        return with_plan_ids(self.claims, np.array(places))

    def _reaching(self, target: float) -> Tried:
        """Return the cheapest waterfall found that reaches the target. Bisection works because the
        estimate rises along the trade-offs, but for the noise of the labels."""

        def reaches(tried: Tried) -> bool:
            return tried.accuracy.expected >= target

        tradeoffs, below = self._tradeoffs, -1
        found = list(filter(reaches, self.alone))
        for place, tried in self.curve.items():
            if reaches(tried):
                between = range(below + 1, place)
                first = bisect_left(
                    between, True, key=lambda at: reaches(self._tried(tradeoffs.tradeoff(at)))
                )
                found += [tried, self._tried(tradeoffs.tradeoff(below + 1 + first))]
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

    def _tried(self, tradeoff: Tradeoff) -> Tried:
        tried = self._tried_policy(self._tradeoffs.policy(tradeoff), tradeoff.optimism)
        return replace(tried, most_spend=max(tradeoff.most_spend, tried.spend))

    def _tried_policy(self, policy: Policy, optimism: float = 0.0) -> Tried:
        trial, priced = self.trial, self.priced
        sources = list(dict.fromkeys(step.ask for step in policy))
        ids = np.array([priced.sources.index(source) for source in sources])
        lookups = Lookups(policy, tuple(priced.prices[at] for at in ids), 0.0)
        blank = count_sources(self._scheme, trial.entries, Block.join([]), len(sources))
        plan = Plan(sources, self._model.take(ids), self._reading, self._scheme, blank, lookups)
        done = fused(plan, self.entries, self.claims_for(plan))
        spend = self.mean(done.charges().sum(axis=0))
        plan = replace(
            plan, source_counts=done.source_counts(), lookups=replace(lookups, spend=spend)
        )
        return Tried(plan, done, self._accuracy(done.answers, optimism), spend, spend)

    def _accuracy(self, answers: Array, optimism: float) -> Estimate:
        found = self._estimate(answers[: len(self.trial)], optimism / self._answered)
        shares = ("expected", "low", "high", "all_sources")
        scaled = {name: round(getattr(found, name) * self._answered, DIGITS) for name in shares}
        return replace(found, **scaled)


def _rounded_up(amount: float) -> str:
    grain = 10.0 ** (math.floor(math.log10(amount)) - 3)
    return f"{math.ceil(amount / grain - 1e-6) * grain:.4g}"

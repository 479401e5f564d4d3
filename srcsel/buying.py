"""Buying for right answers: choose sources for accuracy, and appraise any choice."""

from __future__ import annotations

import math
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field, replace
from decimal import Decimal
from functools import cached_property

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.errors import GoalError
from srcsel.core.goals import Budget, Share
from srcsel.core.summary import Summary
from srcsel.core.text import plain_decimal
from srcsel.evaluate.contest import UNITS, Contest
from srcsel.evaluate.estimate import DIGITS, Estimate, Estimator
from srcsel.evaluate.field import Field, field_of
from srcsel.evaluate.fusion import Fusion
from srcsel.evaluate.returns import Point, Returns, best_for_each_cost, coverage_order, in_order
from srcsel.evaluate.trial import Trial, trial_of
from srcsel.index.costs import Costs
from srcsel.index.index import Index
from srcsel.solve.accuracy.ballot import Rows
from srcsel.solve.accuracy.choosing import Pick
from srcsel.solve.goal import UNLIMITED
from srcsel.solve.objective import Found, Search, Stage
from srcsel.truth.model import Model

_CLEAR_GAIN = 0.02
"""A smaller gain in accuracy is not worth a second run, however sure it is."""

_MOST_UNASKED_SOURCES = 20_000
"""Among more, nobody who asked for coverage should wait for a search for accuracy."""

_MOST_LEFT_OUT_IN_TURN = 20
"""Of more sources, each one matters little, and a terminal lists no more."""

_FURTHER_PICKS = 20
"""With as many again as were chosen, enough to show where the curve goes next."""


@dataclass(frozen=True)
class Appraisal:
    model: Model
    """Fitted for the chosen sources alone. Its source k has the k-th smallest of their ids."""
    accuracy: Summary
    """`summary["accuracy"]`."""
    warnings: list[str]


@dataclass(frozen=True)
class Buyer:
    """One purchase. The included sources are within the budget, and none of them is excluded."""

    index: Index
    item_weights: Array
    """NaN for an item outside the query."""
    costs: Costs
    included: Array
    excluded: Array
    objective: str
    goal: Budget | Share
    settings: Search = field(default_factory=Search)
    held_out: Array | None = None
    """For each item, whether it is kept out of the choice."""

    def choose(self) -> tuple[Array, Array]:
        """The ids of the choice for accuracy, and of the plain greedy's, included sources too.

        An accuracy out of reach is refused.
        """
        return self._contest.ids_of(self._pick.rows), self._contest.ids_of(self._pick.greedy)

    def search(self, included: Block, stage: Stage = nullcontext) -> Found:
        """`choose` as an `Objective`. `figures` has its outcome in the summary's units."""
        with stage("accuracy"):
            picks = [np.setdiff1d(ids, included.ids) for ids in self.choose()]
            claims = self.index.blocks.gather(np.concatenate(picks))
        claims = replace(claims, costs=self.costs.of(claims.ids))
        reached, bound, greedy = self._standing
        added, greedy_added = (claims.only(ids) for ids in picks)
        return Found(added, reached, bound, greedy_added, greedy, self._field.rounds)

    def figures(self) -> Summary:
        """The summary's keys that depend on the objective, for the choice for accuracy.

        Under a budget, `bound` is an accuracy. `optimal` means that every set was fitted and judged
        on the trial; otherwise the bound is only what no set at all could beat.
        """
        reached, bound, greedy = self._standing
        budgeted = isinstance(self.goal, Budget)
        saved = reached - greedy if budgeted else greedy - reached
        return {
            "goal": "max_accuracy" if budgeted else "min_cost",
            "bound": round(bound / UNITS, DIGITS) if budgeted else self.costs.amount(bound),
            "gap": abs(reached - bound) / max(reached, bound, 1),
            "optimal": reached == bound,
            "saving": max(saved, 0) / greedy if greedy else 0.0,
            "rounds": self._field.rounds,
        }

    def appraise(self, ids: Array, claims: Block | None = None) -> Appraisal:
        """Of the choice, whatever its objective. Its `claims` in the index save a round."""
        ids = np.unique(ids).astype(np.int64)
        search = better = None
        if self.objective == "accuracy":
            contest, rows = self._contest, self._contest.rows_of(ids)
            estimate = self._stated(rows)
            search = {
                "method": self._pick.search,
                **self._field.figures(),
                "unspent": self._unspent(rows),
            }
        else:
            own = self._trial.claims(self.index.blocks, ids, claims)
            contest, rows = self._contest_of(own), tuple(range(len(ids)))
            estimate = contest.estimate(rows)
            better = self._better(
                contest.fitted(rows).answers, estimate, int(self.costs.of(ids).sum())
            )
        model = contest.fitted(rows).model
        held_out = self._on_held_out(model, ids, claims)
        warnings = []
        if held_out and held_out.high < estimate.low:
            warnings.append(
                f"The answers fall short on new items: {held_out.expected:.1%} of the held-out "
                f"ones are right, against {estimate.expected:.1%} expected."
            )
        figures = {
            "without": self._without_each(contest, rows, estimate),
            "held_out": held_out and asdict(held_out),
            "search": search,
            "better": better,
        }
        return Appraisal(model, asdict(estimate) | figures, warnings)

    def returns(self, ids: Array, accuracy: Summary, path: Array) -> Returns:
        """Accuracy against cost. `path` is the choice, then further picks for coverage."""
        costs = self.costs
        chosen = Point(costs.amount(costs.of(ids).sum()), accuracy["expected"], len(ids))
        if self.objective == "accuracy":
            contest = self._open_contest
            by_coverage = in_order(contest, coverage_order(contest), costs, None)
            return Returns(best_for_each_cost(contest, costs, chosen, by_coverage), by_coverage)
        path = path[: 2 * len(ids) + _FURTHER_PICKS]
        ordered = self._contest_of(self._trial.claims(self.index.blocks, path))
        by_coverage, better = in_order(ordered, path, costs, chosen), accuracy["better"]
        if not self._may_search:
            return Returns([], by_coverage)
        advised = better and Point(better["cost"], better["expected"], better["sources"])
        return Returns(best_for_each_cost(self._contest, costs, advised, by_coverage), by_coverage)

    @cached_property
    def _counts(self) -> Array:
        return self.index.blocks.claim_counts(len(self.index.entries))

    @cached_property
    def _trial(self) -> Trial:
        weights = self.item_weights if self.held_out is None else self.item_weights * ~self.held_out
        return trial_of(self.index, weights, self._counts)

    @cached_property
    def _judges(self) -> tuple[Fusion, Estimator]:
        return Fusion(self._trial), Estimator(self._trial)

    def _contest_of(self, sources: Block) -> Contest:
        return Contest(
            *self._judges, replace(sources, costs=self.costs.of(sources.ids)), self.included
        )

    @cached_property
    def _budget(self) -> int:
        if self.objective != "accuracy" or isinstance(self.goal, Share):
            return UNLIMITED
        return min(self.costs.within(self.goal.amount), UNLIMITED)

    def _field_for(self, budget: int) -> Field:
        return field_of(self.index, self._trial, self.costs, self.included, self.excluded, budget)

    @cached_property
    def _field(self) -> Field:
        return self._field_for(self._budget)

    @cached_property
    def _contest(self) -> Contest:
        return self._contest_of(self._field.sources)

    @cached_property
    def _open_contest(self) -> Contest:
        """Also with the sources that are over the budget."""
        if self.costs.units.max() <= self._budget - self.costs.of(self.included).sum():
            return self._contest
        return self._contest_of(self._field_for(UNLIMITED).sources)

    @property
    def _may_search(self) -> bool:
        return len(self.costs.units) <= _MOST_UNASKED_SOURCES

    def _stated(self, rows: Rows) -> Estimate:
        contest = self._contest
        budget = self._budget if isinstance(self.goal, Budget) else contest.ballot.cost(rows)
        return contest.estimate(rows, budget)

    @cached_property
    def _pick(self) -> Pick:
        chooser = self._contest.chooser(self.settings)
        if isinstance(self.goal, Budget):
            return chooser.within(self._budget, (self._contest.rows_of(self._field.cover),))
        target = float(self.goal.share)
        pick = chooser.reaching(target, lambda rows: self._stated(rows).expected)
        if (best := self._stated(pick.rows)).expected < target:
            raise GoalError(self._out_of_reach(self.goal.share, pick.rows, best))
        return pick

    def _unspent(self, rows: Rows) -> float:
        """What is left of the budget, if that would buy another source."""
        costs = self._contest.candidates.costs
        left = self._budget - self._contest.ballot.cost(rows)
        if isinstance(self.goal, Share) or not (np.delete(costs, list(rows)) <= left).any():
            return 0.0
        return float(self.goal.amount - Decimal(repr(self.costs.amount(self._budget - left))))

    def _out_of_reach(self, share: Decimal, rows: Rows, best: Estimate) -> str:
        reachable = Decimal(math.floor(best.expected * 1000)).scaleb(-3)
        start = f"An accuracy of {plain_decimal(100 * share)}% can't be reached"
        if not reachable:
            return f"{start}: the sources that may be bought get next to nothing right."
        cost = self.costs.amount(self._contest.ballot.cost(rows))
        ways = [f"ask for that with `accuracy={plain_decimal(reachable)}`"]
        ways += ["exclude fewer"] * bool(len(self.excluded))
        ways += ["check some answers and give them as `labels`"] * (best.basis == "model")
        return (
            f"{start}. The most accurate set found gives {plain_decimal(100 * reachable)}% for a "
            f"cost of {cost:,.15g}; {', or '.join(ways)}."
        )

    @cached_property
    def _standing(self) -> tuple[int, int, int]:
        """What the choice reached, the bound on it, and what the greedy reached."""
        contest, pick = self._contest, self._pick
        proved = pick.search == "every set" and not self._field.is_shortlist
        if isinstance(self.goal, Share):
            cost, least = contest.ballot.cost(pick.rows), contest.ballot.cost(contest.included)
            greedy_reaches = self._stated(pick.greedy).expected >= float(self.goal.share)
            greedy = contest.ballot.cost(pick.greedy) if greedy_reaches else cost
            return cost, cost if proved else least, greedy
        reached, greedy = (
            round(self._stated(rows).expected * UNITS) for rows in (pick.rows, pick.greedy)
        )
        ceiling = round(contest.estimator.ceiling() * UNITS)
        return reached, reached if proved else max(ceiling, reached), greedy

    def _better(self, answers: Array, estimate: Estimate, cost: int) -> Summary | None:
        """What choosing for accuracy gives at the same cost, if that is clearly more."""
        estimator = self._judges[1]
        if not self._may_search or estimator.ceiling() < estimate.expected + _CLEAR_GAIN:
            return None
        contest = self._contest
        rows = contest.chooser(self.settings, brief=True).within(cost).rows
        if not estimator.clearly_better(contest.fitted(rows).answers, answers, _CLEAR_GAIN):
            return None
        rival = contest.estimate(rows, cost)
        if rival.expected < estimate.expected + _CLEAR_GAIN:
            return None
        return {
            "expected": rival.expected,
            "cost": self.costs.amount(contest.ballot.cost(rows)),
            "sources": len(rows),
        }

    def _without_each(self, contest: Contest, rows: Rows, whole: Estimate) -> dict[str, float]:
        if not 1 < len(rows) <= _MOST_LEFT_OUT_IN_TURN:
            return {}
        names = self.index.sources.names.take(contest.ids_of(rows)).to_pylist()
        return {
            name: round(min(max(whole.expected - loss, 0.0), 1.0), DIGITS)
            for name, loss in zip(names, contest.losses(rows), strict=True)
        }

    def _on_held_out(self, model: Model, ids: Array, claims: Block | None) -> Estimate | None:
        if self.held_out is None or not (self.item_weights * self.held_out > 0).any():
            return None
        trial = trial_of(self.index, self.item_weights * self.held_out, self._counts)
        answers = Fusion(trial).answers(model, trial.claims(self.index.blocks, ids, claims))
        return Estimator(trial)(answers)

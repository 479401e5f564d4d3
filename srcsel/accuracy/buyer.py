"""Buying for right answers: choose sources for accuracy, and appraise any choice."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from decimal import Decimal
from functools import cached_property

import numpy as np

from srcsel.accuracy.alternatives import best_single, verdict_on
from srcsel.accuracy.candidates import CandidatePool, candidate_pool
from srcsel.accuracy.comparison import UNITS, Comparison
from srcsel.accuracy.finalists import ChosenSet
from srcsel.accuracy.fitting import Fitter
from srcsel.accuracy.lift import lifts_of
from srcsel.accuracy.returns import Point, Returns, best_for_each_cost, coverage_order, in_order
from srcsel.accuracy.vote import SourceSet
from srcsel.core.block import Array, Block
from srcsel.core.errors import GoalError
from srcsel.core.goals import Budget, Share
from srcsel.core.summary import BLIND_SPOTS, Summary
from srcsel.core.text import plain_decimal
from srcsel.coverage.costs import Costs
from srcsel.coverage.goal import UNLIMITED
from srcsel.coverage.objective import Search, SearchResult, Stage
from srcsel.estimate.estimator import DIGITS, Estimate, Estimator
from srcsel.estimate.groups import Groups
from srcsel.estimate.trial import Trial, trial_of
from srcsel.index.index import Index
from srcsel.truth.model import Model

_CLEAR_GAIN = 0.02
"""A smaller gain in accuracy is not worth a second run, however sure it is."""

_MOST_UNASKED_SOURCES = 20_000
"""With more sources than this, a run for coverage does not also search for accuracy."""

_MOST_LEFT_OUT_IN_TURN = 20
"""The largest selection whose accuracy is also estimated without each source in turn."""

_FURTHER_PICKS = 20
"""The coverage curve shows twice as many picks as were chosen, and this many more."""


@dataclass(frozen=True)
class Appraisal:
    """A selection's estimated accuracy, and the model for its plan."""

    model: Model
    """Fitted for the chosen sources alone. Its source k has the k-th smallest of their ids."""
    accuracy: Summary
    """The figures of `summary["accuracy"]`."""
    warnings: list[str]


@dataclass(frozen=True)
class Buyer:
    """Chooses sources for accuracy, and estimates the accuracy of any choice. The included sources
    must be within the budget, and none of them excluded."""

    index: Index
    item_weights: Array
    """Each item's weight; NaN for an item outside the query."""
    costs: Costs
    included: Array
    excluded: Array
    objective: str
    goal: Budget | Share
    settings: Search = field(default_factory=Search)
    held_out: Array | None = None
    """For each item, whether it is kept out of the choice."""

    def choose(self) -> tuple[Array, Array]:
        """Return the ids chosen for accuracy and the plain greedy's, both with those included.

        An accuracy out of reach is refused.
        """
        return self._comparison.ids_of(self._chosen.rows), self._comparison.ids_of(
            self._chosen.greedy
        )

    def search(
        self, included: Block, stage: Stage, claims_of: Callable[[Array], Block]
    ) -> SearchResult:
        """Return `choose` as an objective's result. `claims_of` fetches the picks, by their ids."""
        with stage("accuracy"):
            picks = [np.setdiff1d(ids, included.ids) for ids in self.choose()]
            claims = claims_of(np.union1d(*picks))
        reached, bound, greedy = self._standing
        added, greedy_added = (claims.only(ids) for ids in picks)
        return SearchResult(added, reached, bound, greedy_added, greedy, self._pool.rounds)

    def figures(self) -> Summary:
        """Return the summary's keys that depend on the objective, for the choice for accuracy.

        Under a budget, `bound` is an accuracy. If every set was fitted, it is the highest estimate
        of any; otherwise, that of the best possible answers.
        """
        reached, bound, greedy = self._standing
        budgeted = isinstance(self.goal, Budget)
        saved = reached - greedy if budgeted else greedy - reached
        return {
            "goal": "max_accuracy" if budgeted else "min_cost",
            "bound": round(bound / UNITS, DIGITS) if budgeted else self.costs.amount(bound),
            "gap": abs(reached - bound) / max(reached, bound, 1),
            "optimal": reached == bound and not self._stated(self._chosen.rows).blind_spot,
            "saving": saved / greedy if greedy else 0.0,
            "rounds": self._pool.rounds,
        }

    def appraise(self, ids: Array, claims: Block | None = None) -> Appraisal:
        """Estimate the accuracy of these sources, and fit the model for their plan. Passing their
        `claims` in the index saves a round."""
        ids = np.unique(ids).astype(np.int64)
        search = better = None
        if self.objective == "accuracy":
            comparison, rows = self._comparison, self._comparison.rows_of(ids)
            estimate = self._stated(rows)
            search = {
                "method": self._chosen.search,
                **self._pool.figures(),
                "unspent": self._unspent(rows),
            }
        else:
            own = self._trial.claims(self.index.sample.blocks, ids, claims)
            comparison, rows = self._comparison_of(own), tuple(range(len(ids)))
            estimate = comparison.estimate(rows)
            better = self._better(
                comparison.fitted(rows).answers, estimate, int(self.costs.of(ids).sum())
            )
        model = comparison.fitted(rows).model
        held_out = self._on_held_out(model, ids, claims)
        warnings = [BLIND_SPOTS[estimate.blind_spot]] if estimate.blind_spot else []
        warnings = comparison.estimator.reach.warnings + warnings
        if held_out and held_out.high < estimate.low:
            warnings.append(
                f"The answers fall short on new items: {held_out.expected:.1%} of the held-out "
                f"ones are right, against {estimate.expected:.1%} expected."
            )
        figures = {
            "without": self._without_each(comparison, rows, estimate),
            "held_out": held_out and asdict(held_out),
            "search": search,
            "better": better,
            **self._groups.estimates(
                self._trial, comparison.fitted(rows).answers, estimate.optimism
            ),
            "comparisons": self._comparisons(comparison, rows, estimate) if rows else {},
        }
        return Appraisal(model, asdict(estimate) | figures, warnings)

    def lifts(self, chosen: Array, ids: Array) -> Array:
        """Return what each of `ids` adds to the `chosen` sources, by field and segment.

        It is NaN where that would take too many fits.
        """
        if not self._may_search or len(chosen) > _MOST_LEFT_OUT_IN_TURN or not len(ids):
            return np.full((len(ids), *self._groups.shape), np.nan)
        comparison, wanted = self._open_comparison, np.union1d(chosen, ids)
        if not np.isin(wanted, comparison.candidates.ids).all():
            comparison = self._comparison_of(self._trial.claims(self.index.sample.blocks, wanted))
        return lifts_of(
            comparison, comparison.rows_of(chosen), comparison.rows_of(ids), self._groups
        )

    def returns(self, ids: Array, accuracy: Summary, path: Array) -> Returns:
        """Return curves of accuracy against cost. `path` is the choice, then further picks."""
        costs = self.costs
        chosen = Point(costs.amount(costs.of(ids).sum()), accuracy["expected"], len(ids))
        if self.objective == "accuracy":
            comparison = self._open_comparison
            by_coverage = in_order(comparison, coverage_order(comparison), costs, None)
            return Returns(best_for_each_cost(comparison, costs, chosen, by_coverage), by_coverage)
        path = path[: 2 * len(ids) + _FURTHER_PICKS]
        ordered = self._comparison_of(self._trial.claims(self.index.sample.blocks, path))
        by_coverage, better = in_order(ordered, path, costs, chosen), accuracy["better"]
        if not self._may_search:
            return Returns([], by_coverage)
        advised = better and Point(better["cost"], better["expected"], better["sources"])
        return Returns(
            best_for_each_cost(self._comparison, costs, advised, by_coverage), by_coverage
        )

    @cached_property
    def _groups(self) -> Groups:
        return Groups.of(self.index)

    @cached_property
    def _counts(self) -> Array:
        return self.index.sample.blocks.claim_counts(len(self.index.sample.entries))

    @cached_property
    def _trial(self) -> Trial:
        weights = self.item_weights if self.held_out is None else self.item_weights * ~self.held_out
        return trial_of(self.index, weights, self._counts)

    @cached_property
    def _fitter_and_estimator(self) -> tuple[Fitter, Estimator]:
        return Fitter(self._trial), Estimator(self._trial)

    def _comparison_of(self, sources: Block) -> Comparison:
        return Comparison(
            *self._fitter_and_estimator,
            replace(sources, costs=self.costs.of(sources.ids)),
            self.included,
        )

    @cached_property
    def _budget(self) -> int:
        if self.objective != "accuracy" or isinstance(self.goal, Share):
            return UNLIMITED
        return min(self.costs.within(self.goal.amount), UNLIMITED)

    def _pool_for(self, budget: int) -> CandidatePool:
        return candidate_pool(
            self.index, self._trial, self.costs, self.included, self.excluded, budget
        )

    @cached_property
    def _pool(self) -> CandidatePool:
        return self._pool_for(self._budget)

    @cached_property
    def _comparison(self) -> Comparison:
        return self._comparison_of(self._pool.sources)

    @cached_property
    def _open_comparison(self) -> Comparison:
        """Return a comparison that also has the sources that are over the budget."""
        if self.costs.units.max() <= self._budget - self.costs.of(self.included).sum():
            return self._comparison
        return self._comparison_of(self._pool_for(UNLIMITED).sources)

    @property
    def _may_search(self) -> bool:
        return len(self.costs.units) <= _MOST_UNASKED_SOURCES

    def _stated(self, rows: SourceSet) -> Estimate:
        comparison = self._comparison
        budget = self._budget if isinstance(self.goal, Budget) else comparison.vote.cost(rows)
        return comparison.estimate(rows, budget)

    @cached_property
    def _chosen(self) -> ChosenSet:
        chooser = self._comparison.chooser(self.settings)
        if isinstance(self.goal, Budget):
            return chooser.within(self._budget, (self._comparison.rows_of(self._pool.cover),))
        target = float(self.goal.share)

        def stated(rows: SourceSet, least: float) -> float:
            at_most = round(self._comparison.on_trial(rows), DIGITS)
            return at_most if at_most < least else self._stated(rows).expected

        chosen_set = chooser.reaching(target, stated)
        if (best := self._stated(chosen_set.rows)).expected < target:
            raise GoalError(self._out_of_reach(self.goal.share, chosen_set.rows, best))
        return chosen_set

    def _unspent(self, rows: SourceSet) -> float:
        """Return what is left of the budget if that would buy another source, or else zero."""
        costs = self._comparison.candidates.costs
        left = self._budget - self._comparison.vote.cost(rows)
        if isinstance(self.goal, Share) or not (np.delete(costs, list(rows)) <= left).any():
            return 0.0
        return float(self.goal.amount - Decimal(repr(self.costs.amount(self._budget - left))))

    def _out_of_reach(self, share: Decimal, rows: SourceSet, best: Estimate) -> str:
        reachable = Decimal(math.floor(best.expected * 1000)).scaleb(-3)
        start = f"An accuracy of {plain_decimal(100 * share)}% can't be reached"
        if not reachable:
            return f"{start}: the sources that may be bought get next to nothing right."
        cost = self.costs.amount(self._comparison.vote.cost(rows))
        ways = [f"ask for that with `accuracy={plain_decimal(reachable)}`"]
        ways += ["exclude fewer"] * bool(len(self.excluded))
        ways += ["check some answers and give them as `labels`"] * (best.basis == "model")
        return (
            f"{start}. The most accurate set found gives {plain_decimal(100 * reachable)}% for a "
            f"cost of {cost:,.15g}; {', or '.join(ways)}."
        )

    @cached_property
    def _standing(self) -> tuple[int, int, int]:
        """Return what the choice reached, the bound on it, and what the greedy reached."""
        comparison, chosen_set = self._comparison, self._chosen
        proved = chosen_set.search == "every set" and not self._pool.is_shortlist
        if isinstance(self.goal, Share):
            cost, least = (
                comparison.vote.cost(chosen_set.rows),
                comparison.vote.cost(comparison.included),
            )
            greedy_reaches = self._stated(chosen_set.greedy).expected >= float(self.goal.share)
            greedy = comparison.vote.cost(chosen_set.greedy) if greedy_reaches else cost
            return cost, cost if proved else least, greedy
        reached, greedy = (
            round(self._stated(rows).expected * UNITS)
            for rows in (chosen_set.rows, chosen_set.greedy)
        )
        best = comparison.estimator.ceiling()
        if proved:
            best = self._stated(
                max((chosen_set.rows, *chosen_set.rivals), key=comparison.on_trial)
            ).expected
        return reached, max(round(best * UNITS), reached), greedy

    def _comparisons(self, own: Comparison, rows: SourceSet, estimate: Estimate) -> Summary:
        """Return the choice against each alternative that there is and that differs from it."""
        others: dict[str, tuple[Comparison, SourceSet]] = {}
        if self._may_search or self.objective == "accuracy":
            others["best_single"] = self._open_comparison, best_single(self._open_comparison)
        others["included"] = own, own.included
        if self.objective == "accuracy":
            chosen = self._chosen
            if isinstance(self.goal, Share):
                chosen = own.chooser(self.settings).within(own.vote.cost(rows))
            rivals = [each for each in (chosen.rows, *chosen.rivals) if each != rows]
            others["runner_up"] = own, rivals[0] if rivals else ()
        found = {}
        for name, (comparison, theirs) in others.items():
            if not theirs or np.array_equal(ids := comparison.ids_of(theirs), own.ids_of(rows)):
                continue
            # The runner-up was fitted and picked on the trial just as the choice was.
            optimism = 0.0 if name == "runner_up" else estimate.optimism
            answers = own.fitted(rows).answers, comparison.fitted(theirs).answers
            found[name] = {
                "sources": self.index.sources.names.take(ids).to_pylist(),
                "cost": self.costs.amount(self.costs.of(ids).sum()),
                **verdict_on(own.estimator.difference(*answers, optimism), estimate),
            }
        return found

    def _better(self, answers: Array, estimate: Estimate, cost: int) -> Summary | None:
        """Return what choosing for accuracy gives at the same cost, if that is clearly more."""
        estimator = self._fitter_and_estimator[1]
        if not self._may_search or estimator.ceiling() < estimate.expected + _CLEAR_GAIN:
            return None
        comparison = self._comparison
        rows = comparison.chooser(self.settings, brief=True).within(cost).rows
        if not estimator.clearly_better(comparison.fitted(rows).answers, answers, _CLEAR_GAIN):
            return None
        rival = comparison.estimate(rows, cost, rough=True)
        if rival.expected < estimate.expected + _CLEAR_GAIN:
            return None
        return {
            "expected": rival.expected,
            "cost": self.costs.amount(comparison.vote.cost(rows)),
            "sources": len(rows),
        }

    def _without_each(
        self, comparison: Comparison, rows: SourceSet, whole: Estimate
    ) -> dict[str, float]:
        if not 1 < len(rows) <= _MOST_LEFT_OUT_IN_TURN:
            return {}
        names = self.index.sources.names.take(comparison.ids_of(rows)).to_pylist()
        return {
            name: round(min(max(whole.expected - loss, 0.0), 1.0), DIGITS)
            for name, loss in zip(names, comparison.losses(rows), strict=True)
        }

    def _on_held_out(self, model: Model, ids: Array, claims: Block | None) -> Estimate | None:
        if self.held_out is None or not (self.item_weights * self.held_out > 0).any():
            return None
        trial = trial_of(self.index, self.item_weights * self.held_out, self._counts)
        answers = Fitter(trial).answers(model, trial.claims(self.index.sample.blocks, ids, claims))
        return Estimator(trial)(answers)

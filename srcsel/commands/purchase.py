"""The second half of `select`: from an index to a choice, and the figures about it."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from functools import partial

import numpy as np
import pyarrow as pa

from srcsel.accuracy.buyer import Appraisal, Buyer
from srcsel.accuracy.lift import weak_fields
from srcsel.commands import stages
from srcsel.commands.run import Run
from srcsel.core.block import Array, Block
from srcsel.core.errors import QualityGateError
from srcsel.core.goals import Gate, Share
from srcsel.core.notes import Notes
from srcsel.core.summary import Summary
from srcsel.coverage.choice import choose
from srcsel.coverage.costs import source_costs
from srcsel.coverage.objective import SearchResult, Stage
from srcsel.coverage.outcome import Outcome
from srcsel.coverage.problem import Problem
from srcsel.coverage.pruning import pruning_figures, survivors
from srcsel.coverage.query import Query, listed_sources, pose, query_of
from srcsel.coverage.search import Coverage
from srcsel.estimate.gold import selection_scores
from srcsel.estimate.holdout import held_out_sums, holdout_scores
from srcsel.estimate.scorecard import scorecard
from srcsel.estimate.weighing import Weighing, holding_out
from srcsel.index.index import Index
from srcsel.index.labels import TrueValues
from srcsel.index.matching import with_field_weights
from srcsel.options.jobs import Purchase
from srcsel.plan.making import plan_of
from srcsel.plan.plan import Plan
from srcsel.read.reading import Reading
from srcsel.read.side_inputs import Keyed
from srcsel.report.wording import percent


@dataclass(frozen=True)
class Posed:
    """A purchase that is ready to be searched, with its query, costs and constraints."""

    purchase: Purchase
    index: Index
    query: Query
    problem: Problem
    included: Block
    buyer: Buyer
    gold: TrueValues | None

    def search(self, included: Block, stage: Stage) -> SearchResult:
        """Return the best sources found for the objective, beginning with the `included` ones."""
        buyer = self.buyer
        if buyer.objective == "accuracy":
            return buyer.search(included, stage, partial(self.query.claims_of, costs=buyer.costs))
        return Coverage(self.problem, buyer.settings).search(included, stage)

    def plan(self, ids: Array, appraisal: Appraisal, claims: Block, reading: Reading) -> Plan:
        """Return the plan for the sources `ids`, whose claims in the sample are `claims`."""
        index, ids = self.buyer.index, np.sort(ids)
        claims = Block.join([claims, Block.without_claims(np.setdiff1d(ids, claims.ids))])
        names = index.sources.names.take(ids).to_pylist()
        return plan_of(names, appraisal.model, reading, index.scheme, index.sample.entries, claims)


def pose_purchase(
    run: Run,
    index: Index,
    item_weights: Array | None,
    side_inputs: dict[str, Keyed],
    purchase: Purchase,
    driver_claims: int,
) -> Posed:
    """Return the problem to search, after matching the side inputs and pruning values."""
    covered, search, kept = index.for_coverage(), purchase.search, None
    shards = covered.shards
    gold = stages.gold_of(run, index, side_inputs, item_weights)
    if purchase.field_weights:
        names = index.claims.item_names
        item_weights = with_field_weights(item_weights, names, index.scheme, purchase.field_weights)
    included, excluded = (
        listed_sources(index, side_inputs.get(name), run.notes) for name in ("include", "exclude")
    )
    costs = source_costs(
        index.sources, side_inputs.pop("costs", None), purchase.default_cost, excluded, run.notes
    )
    if purchase.prune_mass:
        kept = survivors(run.engine, shards, index.counts["entries"], purchase.prune_mass)
    weighing = Weighing.of(item_weights, kept)
    if purchase.holdout:
        weighing = holding_out(shards, weighing, purchase.holdout, search.seed)
    query, goal = query_of(covered, weighing), purchase.goal
    if purchase.objective == "accuracy" and isinstance(goal, Share):
        goal = Share(Decimal(0))  # An accuracy asks for no coverage.
    problem, included_claims = pose(
        covered, query, costs, included, excluded, goal, driver_claims, search.source_pruning
    )
    queried = index.for_query(item_weights)
    held_out = None if weighing.held_out is None else weighing.held_out[queried.sample.items]
    terms = costs, included, excluded, purchase.objective, purchase.goal
    buyer = Buyer(queried, queried.sample.weights, *terms, settings=search, held_out=held_out)
    return Posed(purchase, index, query, problem, included_claims, buyer, gold)


def solve_purchase(posed: Posed, stage: Stage) -> Outcome:
    """Search for the best sources, and return the choice with the problem that it solves."""
    problem, buyer = posed.problem, posed.buyer
    choice = choose(posed.search, problem.weights, posed.included, stage)
    return Outcome(
        posed.index, posed.query, buyer.costs, problem, choice, buyer.included, buyer.excluded
    )


def figures_of(posed: Posed, outcome: Outcome, appraisal: Appraisal, notes: Notes) -> Summary:
    """Return the summary's figures about the choice, and add its warnings to `notes`."""
    index, buyer, weighing = posed.index, posed.buyer, posed.query.weighing
    figures: Summary = outcome.figures()
    figures |= {"objective": buyer.objective, "accuracy": appraisal.accuracy}
    if buyer.objective == "accuracy":
        figures |= buyer.figures()
    weights, queried = weighing.item_weights, index.counts["items"]
    if weights is not None:
        queried = int((~np.isnan(weights)).sum())
    figures["counts"] = {**index.counts, "queried_items": queried}
    figures["pruning"] = pruning_figures(outcome.covered, weighing, posed.purchase.prune_mass)
    figures["gold"] = posed.gold and selection_scores(
        index, outcome.bought, posed.gold, weighing, outcome.choice.ids, appraisal.model
    )
    figures["holdout"] = _holdout(outcome, figures["coverage"], notes)
    notes.warnings += outcome.choice.found.warnings + appraisal.warnings
    if not len(outcome.choice.ids):
        notes.warnings.append("No source that contributes anything fits the budget.")
    return figures


def scorecard_of(
    posed: Posed, outcome: Outcome, shown: Array, accuracy: Summary, notes: Notes
) -> pa.Table:
    """Return the scorecard of the `shown` sources, and add its warnings to `notes`."""
    buyer, ids, chosen = posed.buyer, np.sort(shown), outcome.choice.ids
    costs = np.where(np.isin(ids, buyer.excluded), np.nan, buyer.costs.amounts(buyer.costs.of(ids)))
    lifts, is_blind = buyer.lifts(chosen, ids), bool(accuracy["blind_spot"])
    card = scorecard(buyer.index, posed.query.weighing, ids, costs, lifts, is_blind)
    unavailable = np.intersect1d(ids, np.append(chosen, buyer.excluded)).astype(np.int64)
    notes.warnings += weak_fields(
        accuracy, card, posed.index.sources.names.take(unavailable).to_pylist()
    )
    return card


def _holdout(outcome: Outcome, coverage: float, notes: Notes) -> Summary | None:
    if not outcome.query.held_out.any():
        return None
    totals, reached = held_out_sums(outcome.bought_to_cover, outcome.query.weighing)
    found = holdout_scores(totals, reached, coverage)
    if found["falls_short"]:
        notes.warnings.append(
            f"The selection falls short on new items: it covers {percent(found['coverage'])} "
            f"of the held-out ones, against {percent(coverage)} of those it was chosen for."
        )
    return found


def check_gate(gate: Gate, outcome: Outcome, summary: Summary) -> None:
    """Raise a `QualityGateError` if the choice misses any of the gate's limits."""
    faults = []
    contribution, accuracy = outcome.choice.gains.sum(), summary["accuracy"]["expected"]
    if gate.least_coverage and contribution < outcome.query.needed(gate.least_coverage):
        faults.append(
            f"coverage is {summary['coverage']:.6g}, below `min_coverage` {gate.least_coverage}"
        )
    if gate.least_accuracy and accuracy < float(gate.least_accuracy):
        faults.append(f"accuracy is {accuracy:.6g}, below `min_accuracy` {gate.least_accuracy}")
    if gate.most_cost is not None and summary["cost"] > float(gate.most_cost):
        faults.append(f"cost is {summary['cost']:.15g}, above `max_cost` {gate.most_cost}")
    if faults:
        raise QualityGateError(f"Quality gate: {' and '.join(faults)}. Nothing was published.")

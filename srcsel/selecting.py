"""The second half of `select`: from an index to a choice, and the figures about it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from srcsel import indexing
from srcsel.buying import Appraisal, Buyer
from srcsel.core.block import Array, Block
from srcsel.core.errors import QualityGateError
from srcsel.core.goals import Gate, Share
from srcsel.core.notes import Notes
from srcsel.core.summary import Summary
from srcsel.evaluate import scores
from srcsel.evaluate.outcome import Outcome
from srcsel.index.costs import source_costs
from srcsel.index.indexed import Indexed
from srcsel.index.known import TrueValues
from srcsel.index.pruning import pruning_figures, survivors
from srcsel.index.query import Query, listed_sources, pose, query_of
from srcsel.index.weighing import Weighing, holding_out
from srcsel.options.jobs import Purchase
from srcsel.plan.making import plan_of
from srcsel.plan.plan import Plan
from srcsel.read.reading import Reading
from srcsel.read.side_inputs import Keyed
from srcsel.report.wording import percent
from srcsel.run import Run
from srcsel.solve.choice import choose
from srcsel.solve.coverage import Coverage
from srcsel.solve.objective import Found, Stage
from srcsel.solve.problem import Problem


@dataclass(frozen=True)
class Posed:
    purchase: Purchase
    indexed: Indexed
    query: Query
    problem: Problem
    included: Block
    buyer: Buyer
    gold: TrueValues | None

    def search(self, included: Block, stage: Stage) -> Found:
        """The accuracy objective. It works on a sample, so its picks get the query's claims."""
        found = self.buyer.search(included, stage)
        if self.indexed.sample is None:
            return found
        added, greedy = (
            self.query.claims_of(each.ids, self.buyer.costs) for each in (found.added, found.greedy)
        )
        return replace(found, added=added, greedy=greedy)

    def claims_in_sample(self, outcome: Outcome) -> Block:
        """The selected sources' claims on the items that the driver holds."""
        if self.indexed.sample is None:
            return outcome.selected
        return self.buyer.index.blocks.gather(outcome.choice.ids)

    def plan(self, ids: Array, appraisal: Appraisal, claims: Block, reading: Reading) -> Plan:
        """`claims` are those in the sample."""
        index, ids = self.buyer.index, np.sort(ids)
        claims = Block.join([claims, Block.without_claims(np.setdiff1d(ids, claims.ids))])
        names = index.sources.names.take(ids).to_pylist()
        return plan_of(names, appraisal.model, reading, index.scheme, index.entries, claims)


def pose_purchase(
    run: Run,
    indexed: Indexed,
    item_weights: Array | None,
    side_inputs: dict[str, Keyed],
    purchase: Purchase,
    driver_claims: int,
) -> Posed:
    index, shards, search, kept = indexed.index, indexed.shards, purchase.search, None
    gold = indexing.gold_of(run, indexed, side_inputs, item_weights)
    included, excluded = (
        listed_sources(index, side_inputs.get(name), run.notes) for name in ("include", "exclude")
    )
    costs = source_costs(
        index.sources, side_inputs.pop("costs", None), purchase.default_cost, excluded, run.notes
    )
    if purchase.prune_mass:
        kept = survivors(run.engine, shards, indexed.counts["entries"], purchase.prune_mass)
    weighing = Weighing.of(item_weights, kept)
    if purchase.holdout:
        weighing = holding_out(shards, weighing, purchase.holdout, search.seed)
    query, goal = query_of(indexed, weighing), purchase.goal
    if purchase.objective == "accuracy" and isinstance(goal, Share):
        goal = Share(Decimal(0))  # An accuracy asks for no coverage.
    problem, bought = pose(
        indexed, query, costs, included, excluded, goal, driver_claims, search.source_pruning
    )
    sample, places, weights = indexed.on_driver(item_weights)
    held_out = None if weighing.held_out is None else weighing.held_out[places]
    terms = purchase.objective, purchase.goal, search, held_out
    buyer = Buyer(sample, weights, costs, included, excluded, *terms)
    return Posed(purchase, indexed, query, problem, bought, buyer, gold)


def solve_purchase(posed: Posed, stage: Stage) -> Outcome:
    problem, buyer = posed.problem, posed.buyer
    objective = posed if buyer.objective == "accuracy" else Coverage(problem, buyer.settings)
    choice = choose(objective, problem.weights, posed.included, stage)
    return Outcome(
        posed.indexed, posed.query, buyer.costs, problem, choice, buyer.included, buyer.excluded
    )


def figures_of(
    posed: Posed, outcome: Outcome, appraisal: Appraisal, claims: Block, notes: Notes
) -> Summary:
    """`claims` are the selected sources', in the sample."""
    indexed, buyer, weighing = posed.indexed, posed.buyer, posed.query.weighing
    figures: Summary = outcome.figures()
    figures |= {"objective": buyer.objective, "accuracy": appraisal.accuracy}
    if buyer.objective == "accuracy":
        figures |= buyer.figures()
    weights, queried = weighing.item_weights, indexed.counts["items"]
    if weights is not None:
        queried = int((~np.isnan(weights)).sum())
    figures["counts"] = {**indexed.counts, "queried_items": queried}
    figures["pruning"] = pruning_figures(indexed.shards, weighing, posed.purchase.prune_mass)
    figures["gold"] = None
    if posed.gold:
        if buyer.index is not indexed.index:
            # Fitting sees the items outside the query too.
            claims = indexed.index.blocks.gather(outcome.choice.ids)
        figures["gold"] = scores.selection_scores(
            indexed.index, claims, outcome.bought, posed.gold, weighing, outcome.choice.ids
        )
    figures["holdout"] = _holdout(outcome, figures["coverage"], notes)
    notes.warnings += outcome.choice.found.warnings + appraisal.warnings
    if not len(outcome.choice.ids):
        notes.warnings.append("No source that contributes anything fits the budget.")
    return figures


def _holdout(outcome: Outcome, coverage: float, notes: Notes) -> Summary | None:
    if not outcome.query.held_out.any():
        return None
    totals, reached = scores.held_out_sums(outcome.bought, outcome.query.weighing)
    found = scores.holdout_scores(totals, reached, coverage)
    if found["falls_short"]:
        notes.warnings.append(
            f"The selection falls short on new items: it covers {percent(found['coverage'])} "
            f"of the held-out ones, against {percent(coverage)} of those it was chosen for."
        )
    return found


def check_gate(gate: Gate, outcome: Outcome, summary: Summary) -> None:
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

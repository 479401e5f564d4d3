"""The three jobs, top to bottom.

read → claims → index → probabilities → prune → blocks → rounds ⇄ driver argmax → refine → publish
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from srcsel import indexing, results
from srcsel.core.errors import QualityGateError
from srcsel.core.goals import Gate
from srcsel.engine.blocks import SparkBlocks
from srcsel.evaluate import scores as evaluation
from srcsel.evaluate.insights import insights_of
from srcsel.evaluate.outcome import Outcome, changes_since
from srcsel.index import query as goal
from srcsel.index import saved
from srcsel.index.beliefs import source_table
from srcsel.index.costs import source_costs
from srcsel.index.index import Index
from srcsel.index.pruning import pruning_figures, survivors
from srcsel.options.commands import IndexOptions, SelectOptions, TruthOptions
from srcsel.options.jobs import Job, job_of, purchase_of
from srcsel.publish.outputs import IndexOutput, SelectionOutput, TruthOutput
from srcsel.report.wording import percent
from srcsel.run import Run
from srcsel.solve.choice import choose
from srcsel.solve.coverage import Coverage
from srcsel.solve.warm_up import warm_up


def select(run: Run, options: SelectOptions) -> results.Selection:
    job, purchase = job_of(options), purchase_of(options)
    with run.stage("read"):
        source = (
            indexing.open_index(run, job.index) if job.index else indexing.open_claims(run, job)
        )
        side_inputs = indexing.read_side_inputs(run, job, source.scheme)
        output = SelectionOutput(run.engine, job.destination, run.id) if job.destination else None
        if output:
            output.check(run.reader.paths)
    warm_up(purchase.search.solver)
    if isinstance(source, saved.StoredIndex):
        index, item_weights = indexing.load_index(run, job, source, side_inputs)
        counts = source.manifest["counts"]
    else:
        index, _ = indexing.index_claims(run, job, source, side_inputs)
        item_weights, counts = (
            indexing.weights_of(run, index.entries.item_names, index.scheme, side_inputs),
            indexing.counts_of(index),
        )

    with run.stage("query"):
        probabilities, kept = index.beliefs.probabilities, np.ones(len(index.entries), bool)
        if purchase.prune_mass:
            kept = survivors(run.engine, index.entries.items, probabilities, purchase.prune_mass)
        query = goal.weigh(index, item_weights, kept, purchase.holdout, purchase.search.seed)
        gold = indexing.gold_of(run, index, side_inputs, ~np.isnan(item_weights))
        included, excluded = (
            goal.listed_sources(index, side_inputs.get(name), run.notes)
            for name in ("include", "exclude")
        )
        costs = source_costs(
            index.sources,
            side_inputs.pop("costs", None),
            purchase.default_cost,
            excluded,
            run.notes,
        )
        problem, bought = goal.pose(
            index,
            query,
            costs,
            included,
            excluded,
            purchase.goal,
            job.driver_claims,
            purchase.search.source_pruning,
        )

    choice = choose(Coverage(problem, purchase.search), problem.weights, bought, run.stage)

    with run.stage("evaluate"):
        outcome = Outcome(index, query, costs, problem, choice, included, excluded)
        table, answers, figures = (
            outcome.selection_table(),
            outcome.answers_table(),
            outcome.figures(),
        )
        figures["counts"] = {**counts, "queried_items": int((~np.isnan(item_weights)).sum())}
        figures["truth"] = (
            source.manifest["truth"]
            if isinstance(source, saved.StoredIndex)
            else indexing.truth_of(index)
        )
        figures["pruning"] = pruning_figures(index, item_weights, kept, purchase.prune_mass)
        figures["gold"] = gold and evaluation.selection_scores(
            index, gold, outcome.provided, outcome.selected
        )
        figures["holdout"] = _holdout(run, outcome, figures["coverage"])
        run.notes.warnings += choice.found.warnings
        if not len(table):
            run.notes.warnings.append("No source that contributes anything fits the budget.")
        summary = run.summary(selected=table.to_pylist(), **figures)
        summary["changes"] = changes_since(output.previous() if output else None, summary)
        _check_gate(purchase.gate, outcome, summary)
    summary["timings"] = dict(run.progress.timings)
    if output:
        from srcsel.report.page import render

        with run.stage("report"):
            report = render(insights_of(outcome), summary, run.changed_options())
        summary["timings"] = dict(run.progress.timings)
        with run.stage("publish"):
            rejected = {"rejected": run.notes.rejected} if len(run.notes.rejected) else {}
            output.publish({"selection": table, "answers": answers, **rejected}, report, summary)
    return results.selection_of(summary, table, answers, run.notes.rejected)


def discover_truth(run: Run, options: TruthOptions) -> results.Truth:
    job = job_of(options)
    output = TruthOutput(run.engine, job.destination) if job.destination else None
    index, _, sources, summary = _offline(run, job, output)
    values = index.entries.table(
        index.beliefs.probabilities, np.arange(len(index.entries))
    ).drop_columns("entry")
    if output:
        with run.stage("publish"):
            output.publish({"truth": values, "sources": sources}, run.notes.rejected, summary)
    return results.Truth(
        index.beliefs.method, summary["warnings"], summary, values, sources, run.notes.rejected
    )


def save_index(run: Run, options: IndexOptions) -> results.SavedIndex:
    job = job_of(options)
    assert job.destination is not None
    output = IndexOutput(run.engine, job.destination)
    index, on_executors, sources, summary = _offline(run, job, output, keep=True)
    assert on_executors is not None
    with run.stage("publish"):
        summary |= saved.manifest_of(index, output.format)
        tables = saved.tables_of(run.engine, index, on_executors, sources)
        output.publish(tables, run.notes.rejected, summary)
    return results.SavedIndex(
        output.location, index.beliefs.method, summary["warnings"], summary, sources
    )


def _offline(
    run: Run, job: Job, output: TruthOutput | IndexOutput | None, keep: bool = False
) -> tuple[Index, SparkBlocks | None, pa.Table, dict[str, Any]]:
    with run.stage("read"):
        source = indexing.open_claims(run, job)
        side_inputs = indexing.read_side_inputs(run, job, source.scheme)
        if output:
            output.check(run.reader.paths)
    index, on_executors = indexing.index_claims(run, job, source, side_inputs, keep)
    gold = indexing.gold_of(run, index, side_inputs, np.ones(len(index.entries.item_names), bool))
    sources = source_table(index)
    summary = run.summary(
        counts=indexing.counts_of(index),
        truth=indexing.truth_of(index),
        gold=gold and evaluation.truth_scores(index, gold),
    )
    return index, on_executors, sources, summary


def _holdout(run: Run, outcome: Outcome, coverage: float) -> dict[str, Any] | None:
    if not outcome.query.held_out.any():
        return None
    scores = evaluation.holdout_scores(
        outcome.index.entries.starts, outcome.query.held_out, outcome.provided, coverage
    )
    if scores["falls_short"]:
        run.notes.warnings.append(
            f"The selection falls short on new items: it covers {percent(scores['coverage'])} "
            f"of the held-out ones, against {percent(coverage)} of those it was chosen for."
        )
    return scores


def _check_gate(gate: Gate, outcome: Outcome, summary: dict[str, Any]) -> None:
    faults = []
    contribution = outcome.choice.gains.sum()
    if gate.least_coverage and contribution < outcome.query.needed(gate.least_coverage):
        faults.append(
            f"coverage is {summary['coverage']:.6g}, below `min_coverage` {gate.least_coverage}"
        )
    if gate.most_cost is not None and summary["cost"] > float(gate.most_cost):
        faults.append(f"cost is {summary['cost']:.15g}, above `max_cost` {gate.most_cost}")
    if faults:
        raise QualityGateError(f"Quality gate: {' and '.join(faults)}. Nothing was published.")

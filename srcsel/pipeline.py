"""The three jobs, top to bottom.

read → claims → index → probabilities → prune → blocks → rounds ⇄ driver argmax → refine → publish
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from srcsel import goal, indexing, results
from srcsel.errors import QualityGateError
from srcsel.index import saved
from srcsel.index.beliefs import source_table
from srcsel.index.model import Index
from srcsel.index.pruning import pruning_figures, survivors
from srcsel.io.outputs import IndexOutput, SelectionOutput, TruthOutput
from srcsel.options import IndexOptions, SelectOptions, TruthOptions
from srcsel.report import evaluation
from srcsel.report.outcome import Outcome, changes_since
from srcsel.report.wording import percent
from srcsel.rounds.spark import SparkBlocks
from srcsel.run import Run
from srcsel.solve.solver import solve
from srcsel.solve.warm_up import warm_up


def select(run: Run, options: SelectOptions) -> results.Selection:
    with run.stage("read"):
        source = (
            indexing.open_index(run, options.index)
            if options.index
            else indexing.open_claims(run, options)
        )
        sides = indexing.read_sides(run, options, source.scheme)
        output = SelectionOutput(run.engine, options, run.id) if options.out else None
        if output:
            output.check(run.reader.paths)
    warm_up(options.solver)
    if isinstance(source, saved.SavedIndex):
        index, item_weights = indexing.load_index(run, options, source, sides)
        counts = source.manifest["counts"]
    else:
        index, _ = indexing.build_index(run, options, source, sides)
        item_weights, counts = (
            indexing.weights_of(run, index.entries.item_names, index.scheme, sides),
            indexing.counts_of(index),
        )

    with run.stage("query"):
        probabilities, kept = index.beliefs.probabilities, np.ones(len(index.entries), bool)
        if options.mass_to_prune:
            kept = survivors(run.engine, index.entries.items, probabilities, options.mass_to_prune)
        query = goal.weigh(index, item_weights, kept, options)
        gold = indexing.gold_of(run, index, sides, ~np.isnan(item_weights))
        included, excluded = (
            goal.listed_sources(index, sides.get(name), run.notes)
            for name in ("include", "exclude")
        )
        costs = goal.source_costs(
            index, sides.pop("costs", None), options.default_cost, excluded, run.notes
        )
        problem, bought = goal.pose(index, query, costs, included, excluded, options)

    choice = solve(problem, bought, options.solver, options.time_limit, options.seed, run.stage)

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
            if isinstance(source, saved.SavedIndex)
            else indexing.truth_of(index)
        )
        figures["pruning"] = pruning_figures(index, item_weights, kept, options.mass_to_prune)
        figures["gold"] = gold and evaluation.selection_scores(
            index, gold, outcome.provided, outcome.selected
        )
        figures["holdout"] = _holdout(run, outcome, figures["coverage"])
        run.notes.warnings += choice.warnings
        if not len(table):
            run.notes.warnings.append("No source that contributes anything fits the budget.")
        summary = run.summary(selected=table.to_pylist(), **figures)
        summary["changes"] = changes_since(output.previous() if output else None, summary)
        _check_gate(options, outcome, summary)
    summary["timings"] = dict(run.progress.timings)
    if output:
        from srcsel.report.page import render

        with run.stage("report"):
            report = render(outcome, summary)
        summary["timings"] = dict(run.progress.timings)
        with run.stage("publish"):
            rejected = {"rejected": run.notes.rejected} if len(run.notes.rejected) else {}
            output.publish({"selection": table, "answers": answers, **rejected}, report, summary)
    return results.selection_of(summary, table, answers, run.notes.rejected)


def discover_truth(run: Run, options: TruthOptions) -> results.Truth:
    output = TruthOutput(run.engine, options) if options.out else None
    index, _, sources, summary = _offline(run, options, output)
    values = index.entries.table(
        index.beliefs.probabilities, np.arange(len(index.entries))
    ).drop_columns("entry")
    if output:
        with run.stage("publish"):
            output.publish({"truth": values, "sources": sources}, run.notes.rejected, summary)
    return results.Truth(
        index.beliefs.method, summary["warnings"], summary, values, sources, run.notes.rejected
    )


def build_index(run: Run, options: IndexOptions) -> results.SavedIndex:
    output = IndexOutput(run.engine, options)
    index, on_executors, sources, summary = _offline(run, options, output, keep=True)
    assert on_executors is not None
    with run.stage("publish"):
        summary |= saved.manifest_of(index, output.format)
        tables = saved.tables_of(run.engine, index, on_executors, sources)
        output.publish(tables, run.notes.rejected, summary)
    return results.SavedIndex(
        output.location, index.beliefs.method, summary["warnings"], summary, sources
    )


def _offline(
    run: Run, options: TruthOptions, output: TruthOutput | IndexOutput | None, keep: bool = False
) -> tuple[Index, SparkBlocks | None, pa.Table, dict[str, Any]]:
    with run.stage("read"):
        source = indexing.open_claims(run, options)
        sides = indexing.read_sides(run, options, source.scheme)
        if output:
            output.check(run.reader.paths)
    index, on_executors = indexing.build_index(run, options, source, sides, keep)
    gold = indexing.gold_of(run, index, sides, np.ones(len(index.entries.item_names), bool))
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


def _check_gate(options: SelectOptions, outcome: Outcome, summary: dict[str, Any]) -> None:
    faults = []
    contribution = outcome.choice.gains.sum()
    if options.min_coverage and contribution < outcome.query.needed(options.min_coverage):
        faults.append(
            f"coverage is {summary['coverage']:.6g}, below --min-coverage {options.min_coverage}"
        )
    if options.max_cost is not None and summary["cost"] > float(options.max_cost):
        faults.append(f"cost is {summary['cost']:.15g}, above --max-cost {options.max_cost}")
    if faults:
        raise QualityGateError(f"Quality gate: {' and '.join(faults)}. Nothing was published.")

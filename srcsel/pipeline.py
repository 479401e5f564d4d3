"""The three jobs that share an index, top to bottom.

read → claims → fit a model → apply it → prune → patterns → blocks → rounds ⇄ argmax → refine
→ evaluate → publish
"""

from __future__ import annotations

import pyarrow as pa

from srcsel import indexing, results
from srcsel.core.summary import Summary
from srcsel.evaluate import answers
from srcsel.evaluate.closest import closest_of
from srcsel.evaluate.insights import insights_of
from srcsel.evaluate.outcome import changes_since
from srcsel.evaluate.scores import truth_scores
from srcsel.index import saved, saving
from srcsel.index.beliefs import source_table
from srcsel.index.indexed import Indexed
from srcsel.index.query import check_size
from srcsel.options.commands import IndexOptions, SelectOptions, TruthOptions
from srcsel.options.fuse import reading_of_index
from srcsel.options.jobs import Job, job_of, purchase_of
from srcsel.plan.stored import to_text
from srcsel.publish.outputs import IndexOutput, SelectionOutput, TruthOutput
from srcsel.run import Run
from srcsel.selecting import check_gate, figures_of, pose_purchase, solve_purchase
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
    stored = None
    if isinstance(source, saved.StoredIndex):
        stored = source
        check_size(source.manifest["counts"])
        indexed, item_weights = indexing.load_index(run, job, source, side_inputs)
        truth = source.manifest["truth"]
    else:
        grouped = indexing.group_claims(run, job, source)
        if grouped.by_item:
            check_size(grouped.by_item.counts)
        indexed = indexing.index_claims(run, job, grouped, side_inputs)
        item_weights = indexing.query_weights(run, indexed, side_inputs)
        truth = indexing.truth_of(indexed)

    with run.stage("query"):
        posed = pose_purchase(run, indexed, item_weights, side_inputs, purchase, job.driver_claims)
    outcome = solve_purchase(posed, run.stage)
    with run.stage("estimate"):
        claims = posed.claims_in_sample(outcome)
        appraisal = posed.buyer.appraise(outcome.choice.ids, claims)
    with run.stage("evaluate"):
        table = outcome.selection_table()
        figures = figures_of(posed, outcome, appraisal, claims, run.notes)
        summary = run.summary(selected=table.to_pylist(), **figures, truth=truth)
        summary["changes"] = changes_since(output.previous() if output else None, summary)
        check_gate(purchase.gate, outcome, summary)
        tables = {"selection": table, "answers": outcome.answers_table()}
    with run.stage("overlap"):
        tables["overlap"] = outcome.overlap().table()
        summary["overlap"] = closest_of(tables["overlap"])
    summary["timings"] = dict(run.progress.timings)

    if output:
        from srcsel.report.page import render

        with run.stage("report"):
            returns = posed.buyer.returns(outcome.choice.ids, appraisal.accuracy, outcome.path[0])
            insights = insights_of(outcome, tables["overlap"])
            report = render(insights, summary, run.changed_options(), returns)
        summary["timings"] = dict(run.progress.timings)
        with run.stage("publish"):
            rejected = {"rejected": run.notes.rejected} if len(run.notes.rejected) else {}
            reading = reading_of_index(stored.manifest) if stored else job.reading
            plan = to_text(posed.plan(outcome.choice.ids, appraisal, claims, reading))
            output.publish(tables | rejected, report, summary, plan)
    return results.selection_of(summary, tables, run.notes.rejected)


def discover_truth(run: Run, options: TruthOptions) -> results.Truth:
    job = job_of(options)
    output = TruthOutput(run.engine, job.destination) if job.destination else None
    _, indexed, sources, summary = _offline(run, job, output)
    values = indexed.shards.table(answers.all_values, answers.VALUES_SCHEMA)
    if output:
        with run.stage("publish"):
            output.publish({"truth": values, "sources": sources}, run.notes.rejected, summary)
    method = indexed.index.beliefs.method
    return results.Truth(method, summary["warnings"], summary, values, sources, run.notes.rejected)


def save_index(run: Run, options: IndexOptions) -> results.SavedIndex:
    job = job_of(options)
    assert job.destination is not None
    output = IndexOutput(run.engine, job.destination)
    grouped, indexed, sources, summary = _offline(run, job, output, keep=True)
    with run.stage("publish"):
        summary |= saving.manifest_of(indexed.index, output.format)
        tables = saving.tables_of(run.engine, indexed, grouped.on_executors, sources)
        output.publish(tables, run.notes.rejected, summary)
    method = indexed.index.beliefs.method
    return results.SavedIndex(output.location, method, summary["warnings"], summary, sources)


def _offline(
    run: Run, job: Job, output: TruthOutput | IndexOutput | None, keep: bool = False
) -> tuple[indexing.Grouped, Indexed, pa.Table, Summary]:
    with run.stage("read"):
        source = indexing.open_claims(run, job)
        side_inputs = indexing.read_side_inputs(run, job, source.scheme)
        if output:
            output.check(run.reader.paths)
    grouped = indexing.group_claims(run, job, source, keep)
    indexed = indexing.index_claims(run, job, grouped, side_inputs)
    gold = indexing.gold_of(run, indexed, side_inputs)
    sources = source_table(indexed.index)
    summary = run.summary(
        counts=indexed.counts,
        truth=indexing.truth_of(indexed),
        gold=gold and truth_scores(indexed.shards, gold),
    )
    return grouped, indexed, sources, summary

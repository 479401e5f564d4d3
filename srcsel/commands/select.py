"""`srcsel select`: read → index → pose the purchase → search → estimate → report → publish."""

from __future__ import annotations

from functools import partial

from srcsel import results
from srcsel.commands import stages
from srcsel.commands.purchase import (
    check_gate,
    figures_of,
    pose_purchase,
    scorecard_of,
    solve_purchase,
)
from srcsel.commands.run import Run
from srcsel.coverage.insights import insights_of
from srcsel.coverage.outcome import changes_since
from srcsel.estimate.errors import typical_errors
from srcsel.estimate.overlap import closest_of
from srcsel.index.saved import StoredIndex
from srcsel.options.commands import SelectOptions
from srcsel.options.fuse import reading_of_index
from srcsel.options.jobs import job_of, purchase_of
from srcsel.plan import stored
from srcsel.publish.outputs import FolderOutput

_TABLES, _PAGE = ("selection", "answers", "overlap", "scorecard"), "report.html"


def select(run: Run, options: SelectOptions) -> results.Selection:
    """Choose the sources, publish the tables, report and plan, and return the selection."""
    job, purchase = job_of(options), purchase_of(options)
    folder = partial(FolderOutput, run_id=run.id, tables=_TABLES, documents=(_PAGE, stored.FILE))
    inputs = stages.read_inputs(run, job, folder)
    if isinstance(saved := inputs.claims, StoredIndex):
        index, item_weights = stages.load_index(run, job, saved, inputs.side)
        truth, reading = saved.manifest["truth"], reading_of_index(saved.manifest)
    else:
        index = stages.index_claims(run, job, inputs, to_select=True)
        item_weights = stages.query_weights(run, index, inputs.side)
        truth, reading = index.truth_summary(), job.reading
    with run.stage("query"):
        posed = pose_purchase(run, index, item_weights, inputs.side, purchase, job.driver_claims)
    outcome, output = solve_purchase(posed, run.stage), inputs.output
    with run.stage("estimate"):
        claims = posed.buyer.index.sample.blocks.gather(outcome.choice.ids)
        appraisal = posed.buyer.appraise(outcome.choice.ids, claims)
    with run.stage("evaluate"):
        table = outcome.selection_table()
        figures = figures_of(posed, outcome, appraisal, run.notes)
        overlap = outcome.overlap()
        card = scorecard_of(posed, outcome, overlap.ids, appraisal.accuracy, run.notes)
        summary = run.summary(selected=table.to_pylist(), **figures, truth=truth)
        summary["changes"] = changes_since(output.previous() if output else None, summary)
        check_gate(purchase.gate, outcome, summary)
        tables = {"selection": table, "answers": outcome.answers_table(), "scorecard": card}
    with run.stage("overlap"):
        tables["overlap"] = overlap.table()
        summary["typical_errors"] = typical_errors(posed.buyer.index, overlap.ids)
        summary["overlap"] = closest_of(tables["overlap"])
    summary["timings"] = dict(run.progress.timings)
    if output:
        from srcsel.report.page import render

        with run.stage("report"):
            returns = posed.buyer.returns(outcome.choice.ids, appraisal.accuracy, outcome.path[0])
            insights = insights_of(outcome, tables["overlap"])
            page = render(insights, summary, run.changed_options(), returns, card)
        summary["timings"] = dict(run.progress.timings)
        with run.stage("publish"):
            plan = stored.to_text(posed.plan(outcome.choice.ids, appraisal, claims, reading))
            output.publish(tables, {_PAGE: page, stored.FILE: plan}, summary, run.notes.rejected)
    return results.selection_of(summary, tables | {"main": table, "rejected": run.notes.rejected})

"""`srcsel waterfall`: read → index → learn (see waterfall/) → estimate → publish."""

from __future__ import annotations

import operator
from functools import partial

from srcsel import results
from srcsel.commands import stages
from srcsel.commands.run import Run
from srcsel.core.summary import Summary
from srcsel.index.index import Index
from srcsel.index.labels import TrueValues
from srcsel.options.commands import WaterfallOptions
from srcsel.options.jobs import job_of
from srcsel.plan import answering, checking, stored
from srcsel.plan.plan import DIGITS, Plan
from srcsel.publish.outputs import FolderOutput
from srcsel.report.waterfall import wording
from srcsel.waterfall.figures import figures_of, sources_table, warnings_of
from srcsel.waterfall.learning import learn
from srcsel.waterfall.prices import price_list

_TABLE, _PAGE = "lookups", "report.html"


def waterfall(run: Run, options: WaterfallOptions) -> results.Waterfall:
    """Learn a waterfall, publish its plan and report, and return its figures."""
    job = job_of(options)
    folder = partial(FolderOutput, run_id=run.id, tables=[_TABLE], documents=(_PAGE, stored.FILE))
    inputs = stages.read_inputs(run, job, folder)
    index, output = stages.index_claims(run, job, inputs), inputs.output
    with run.stage("waterfall"):
        priced = price_list(index, inputs.side["prices"], run.notes)
        gold = stages.gold_of(run, index, inputs.side)
        unanswered = options.unanswered or 0
        silence = unanswered / (unanswered + index.counts["items"])
        learner, chosen = learn(index, priced, job.reading, silence, options.goal())
    with run.stage("estimate"):
        run.notes.warnings += warnings_of(learner, options.unanswered is not None)
        table = sources_table(learner, chosen)
        summary = run.summary(
            **figures_of(learner, chosen, options.goal()),
            counts={**index.counts, "unanswered": unanswered},
            truth=index.truth_summary(),
            gold=gold and _gold_scores(index, chosen.plan, gold),
        )
    if output:
        from srcsel.report.waterfall.page import render

        with run.stage("publish"):
            texts = {
                _PAGE: render(summary, run.changed_options()),
                stored.FILE: stored.to_text(chosen.plan),
            }
            output.publish({_TABLE: table}, texts, summary, run.notes.rejected)
    caption = " ".join(wording.opening(summary))
    tables = {"main": table, "rejected": run.notes.rejected}
    return results.Waterfall(summary["warnings"], summary, _caption=caption, _tables=tables)


def _gold_scores(index: Index, plan: Plan, gold: TrueValues) -> Summary:
    ids = checking.ids_among(plan, index.sources.names)
    counts = index.shards.fold(answering.gold_counts, operator.add, plan, ids, gold)
    items, right, billionths = counts.tolist()
    confidence = round(billionths / 10**DIGITS / items, DIGITS)
    return {"items": items, "accuracy": right / items, "confidence": confidence}

"""`srcsel waterfall`: read → index → trial → search → try → publish."""

from __future__ import annotations

import operator

from srcsel import indexing, results
from srcsel.core.summary import Summary
from srcsel.evaluate.waterfall.figures import figures_of, sources_table, warnings_of
from srcsel.evaluate.waterfall.learning import learn
from srcsel.evaluate.waterfall.prices import price_list
from srcsel.index.indexed import Indexed
from srcsel.index.known import TrueValues
from srcsel.options.jobs import job_of
from srcsel.options.waterfall import WaterfallOptions
from srcsel.plan import answering, checking, stored
from srcsel.plan.plan import DIGITS, Plan
from srcsel.publish.outputs import FolderOutput
from srcsel.report.waterfall import wording
from srcsel.run import Run

_TABLE, _PAGE = "lookups", "report.html"


def waterfall(run: Run, options: WaterfallOptions) -> results.Waterfall:
    job, output = job_of(options), None
    with run.stage("read"):
        claims = indexing.open_claims(run, job)
        side_inputs = indexing.read_side_inputs(run, job, claims.scheme)
        if job.destination:
            documents = (_PAGE, stored.FILE)
            output = FolderOutput(run.engine, job.destination, run.id, (_TABLE,), documents)
            output.check(run.reader.paths)
    indexed = indexing.index_claims(run, job, indexing.group_claims(run, job, claims), side_inputs)
    with run.stage("waterfall"):
        index, _, weights = indexed.on_driver()
        priced = price_list(index, side_inputs["prices"], run.notes)
        gold = indexing.gold_of(run, indexed, side_inputs)
        unanswered = options.unanswered or 0
        silence = unanswered / (unanswered + indexed.counts["items"])
        learner, chosen = learn(index, priced, job.reading, weights, silence, options.goal())
    with run.stage("estimate"):
        run.notes.warnings += warnings_of(learner, options.unanswered is not None)
        table = sources_table(learner, chosen)
        summary = run.summary(
            **figures_of(learner, chosen, options.goal()),
            counts={**indexed.counts, "unanswered": unanswered},
            truth=indexing.truth_of(indexed),
            gold=gold and _gold_scores(indexed, chosen.plan, gold),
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
    return results.Waterfall(summary["warnings"], summary, caption, table, run.notes.rejected)


def _gold_scores(indexed: Indexed, plan: Plan, gold: TrueValues) -> Summary:
    ids = checking.ids_among(plan, indexed.index.sources.names)
    counts = indexed.shards.fold(answering.gold_counts, operator.add, plan, ids, gold)
    items, right, billionths = counts.tolist()
    confidence = round(billionths / 10**DIGITS / items, DIGITS)
    return {"items": items, "accuracy": right / items, "confidence": confidence}

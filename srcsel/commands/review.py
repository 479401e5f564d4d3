"""`srcsel review`: read → fit a model → draw the doubtful items → publish."""

from __future__ import annotations

import numpy as np

from srcsel import indexing, results
from srcsel.core.errors import counted
from srcsel.evaluate.checklist import checklist
from srcsel.evaluate.scores import truth_scores
from srcsel.options.jobs import job_of
from srcsel.options.review import ReviewOptions
from srcsel.publish.outputs import TableOutput
from srcsel.report.review import opening
from srcsel.run import Run
from srcsel.truth.doubt import worth_checking


def review(run: Run, options: ReviewOptions) -> results.Review:
    job = job_of(options)
    with run.stage("read"):
        claims = indexing.open_claims(run, job)
        side_inputs = indexing.read_side_inputs(run, job, claims.scheme)
        output = TableOutput(run.engine, job.destination) if job.destination else None
        if output:
            output.check(run.reader.paths)
    indexed = indexing.index_claims(run, job, indexing.group_claims(run, job, claims), side_inputs)
    with run.stage("review"):
        index, _, weights = indexed.on_driver(indexing.query_weights(run, indexed, side_inputs))
        entries, labelled = index.entries, np.zeros(len(weights), bool)
        if index.labels is not None:
            labelled = ~np.isnan(index.labels[entries.starts])
        weights = np.where(labelled, np.nan, weights)
        items = worth_checking(
            entries, index.blocks, index.beliefs.probabilities, weights, options.count
        )
        table = checklist(index, items)
    if len(items) < options.count:
        among = "" if indexed.sample is None else " in the sample that was drawn"
        run.notes.warnings.append(
            f"Only {counted(len(items), 'item')}{among} can be checked, "
            f"not the {options.count:,} asked for."
        )
    gold = indexing.gold_of(run, indexed, side_inputs)
    summary = run.summary(
        counts=indexed.counts,
        review={
            "items": len(items),
            "contested": len(items) - table["rival_2"].null_count,
            "labelled": indexed.labelled or int(labelled.sum()),
        },
        truth=indexing.truth_of(indexed),
        gold=gold and truth_scores(indexed.shards, gold),
    )
    if output:
        with run.stage("publish"):
            output.publish(table, summary, run.notes.rejected)
    return results.Review(summary["warnings"], summary, opening(summary), table, run.notes.rejected)

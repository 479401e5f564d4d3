"""`srcsel review`: read → fit a model → draw the doubtful items → publish."""

from __future__ import annotations

import numpy as np

from srcsel import results
from srcsel.commands import stages
from srcsel.commands.run import Run
from srcsel.core.errors import counted
from srcsel.estimate.checklist import checklist
from srcsel.estimate.doubt import worth_checking
from srcsel.options.commands import ReviewOptions
from srcsel.options.jobs import job_of
from srcsel.publish.outputs import TableOutput
from srcsel.report.review import opening


def review(run: Run, options: ReviewOptions) -> results.Review:
    """Choose the items most worth checking, publish the list, and return it."""
    job = job_of(options)
    inputs = stages.read_inputs(run, job, TableOutput)
    index = stages.index_claims(run, job, inputs)
    with run.stage("review"):
        queried = index.for_query(stages.query_weights(run, index, inputs.side))
        sample, probabilities = queried.sample, queried.discovery.probabilities
        weights = np.where(sample.shard.labelled, np.nan, sample.weights)
        items = worth_checking(sample.entries, sample.blocks, probabilities, weights, options.count)
        table = checklist(queried, items)
    if len(items) < options.count:
        among = " in the sample that was drawn" if index.claims.is_sampled else ""
        run.notes.warnings.append(
            f"Only {counted(len(items), 'item')}{among} can be checked, "
            f"not the {options.count:,} asked for."
        )
    figures = {"items": len(items), "contested": len(items) - table["rival_2"].null_count}
    figures["labelled"] = index.claims.labelled
    summary = run.summary(**stages.truth_figures(run, index, inputs.side), review=figures)
    if inputs.output:
        with run.stage("publish"):
            inputs.output.publish(table, summary, run.notes.rejected)
    tables = {"main": table, "rejected": run.notes.rejected}
    return results.Review(summary["warnings"], summary, _caption=opening(summary), _tables=tables)

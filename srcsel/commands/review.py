"""`srcsel review`: read → fit a model → draw the doubtful items → publish."""

from __future__ import annotations

import numpy as np

from srcsel import results
from srcsel.commands import stages
from srcsel.commands.run import Run
from srcsel.core.block import Array
from srcsel.core.errors import counted
from srcsel.estimate.checklist import checklist
from srcsel.estimate.doubt import chances_of, drawn
from srcsel.index.evidence import probabilities_in
from srcsel.index.index import Index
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
        item_weights = stages.query_weights(run, index, inputs.side)
        queried = index.for_query(item_weights)
        items, chances = _draw(queried, item_weights, options.count)
        table = checklist(queried, items, chances)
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


def _draw(index: Index, item_weights: Array | None, count: int) -> tuple[Array, Array]:
    """Return items of the index's sample, and each one's chance among all the queried items."""
    sample, probabilities = index.sample, index.discovery.probabilities
    if (rival := index.discovery.rival) is not None:
        # The mean of the two models is in doubt wherever they differ.
        others = probabilities_in(sample.shard, index.scheme, index.counts["sources"], rival)
        probabilities = (probabilities + others) / 2
    weights = np.where(sample.shard.labelled, np.nan, sample.weights)
    entries = sample.entries
    near = np.array(list(map(bool, index.scheme.kinds)))[entries.attributes[entries.starts]]
    chances = chances_of(entries, probabilities, weights, near)
    items = drawn(sample.entries, chances, count, index.claims.labelled)
    return items, (chances * index.sampling_rates(item_weights))[items]

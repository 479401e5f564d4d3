"""`srcsel truth`: read → index → publish."""

from __future__ import annotations

from functools import partial

from srcsel import results
from srcsel.commands import stages
from srcsel.commands.run import Run
from srcsel.options.commands import TruthOptions
from srcsel.options.jobs import job_of
from srcsel.publish.outputs import TableOutput
from srcsel.report.wording import input_line


def discover_truth(run: Run, options: TruthOptions) -> results.Truth:
    """Estimate the probabilities and accuracies, publish them, and return them."""
    job = job_of(options)
    inputs = stages.read_inputs(run, job, partial(TableOutput, sides=["sources", "answers"]))
    index = stages.index_claims(run, job, inputs)
    summary = run.summary(**stages.truth_figures(run, index, inputs.side))
    values, sources, rejected = index.values_table(), index.source_table(), run.notes.rejected
    answers = index.answers_table()
    if inputs.output:
        with run.stage("publish"):
            inputs.output.publish(values, summary, rejected, sources=sources, answers=answers)
    tables = {"main": values, "sources": sources, "answers": answers, "rejected": rejected}
    figures = index.discovery.method, summary["warnings"], summary
    return results.Truth(*figures, _caption=input_line(summary), _tables=tables)

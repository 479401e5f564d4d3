"""`srcsel index`: read → index → save."""

from __future__ import annotations

from srcsel import results
from srcsel.commands import stages
from srcsel.commands.run import Run
from srcsel.index import saving
from srcsel.options.commands import IndexOptions
from srcsel.options.jobs import job_of
from srcsel.publish.outputs import IndexOutput
from srcsel.report.wording import input_line


def save_index(run: Run, options: IndexOptions) -> results.SavedIndex:
    """Build the index, save it in `out`, and return a reference to it."""
    job = job_of(options)
    inputs = stages.read_inputs(run, job, IndexOutput)
    assert inputs.output is not None
    index, output = stages.index_claims(run, job, inputs, keep=True), inputs.output
    summary = run.summary(**stages.truth_figures(run, index, inputs.side))
    sources, rejected = index.source_table(), run.notes.rejected
    with run.stage("publish"):
        summary |= saving.manifest_of(index, output.format)
        output.publish(saving.tables_of(index, sources), rejected, summary)
    tables = {"main": sources, "rejected": rejected}
    figures = output.location, index.discovery.method, summary["warnings"], summary
    return results.SavedIndex(*figures, _caption=input_line(summary), _tables=tables)

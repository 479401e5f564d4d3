"""Delimited text: whatever is text and nothing else."""

from __future__ import annotations

import re
from functools import partial

from srcsel.core.own_csv import is_own
from srcsel.read.dialect import NO_DELIMITER
from srcsel.read.file_format import Clue, Format
from srcsel.read.header import sniff_delimited
from srcsel.read.probe import Probe
from srcsel.read.text_table import TextTable


def _tables(probe: Probe) -> list[TextTable]:
    written_by_us = partial(is_own, name=probe.file.name, has_neighbour=probe.has_neighbour)
    parser, skipped = sniff_delimited(
        probe.request, probe.lines, probe.label, probe.given, written_by_us
    )
    # Where rows end in a carriage return too, one inside a cell is only that system's line end.
    line_ends = re.findall(r"\r\n?|\n", probe.raw_text)
    bare_line_feeds = line_ends[max(0, skipped - 1) :][:1] == ["\n"]
    dialect = parser.dialect
    table = probe.text_table(
        parser.layout,
        parser,
        skipped,
        keeps_returns=bare_line_feeds,
        delimiter=None if dialect.delimiter == NO_DELIMITER else dialect.delimiter,
        escape="backslash" if dialect.backslash else "double",
        header_line=skipped if parser.has_header else None,
    )
    return [table]


FORMAT = Format(
    ("csv", "tsv", "tab", "psv", "txt", "dat"), Clue.NOTHING, lambda _: True, _tables, True
)

"""Plain lists: one item or source a line, without a header, as block lists are."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO

import pyarrow as pa

from srcsel.core.errors import InputError, quoted
from srcsel.read.columns import MOST_CELL_CHARACTERS, columns_named, list_column
from srcsel.read.file_format import Evidence, Format
from srcsel.read.header import MOST_TITLE_ROWS, SAMPLE_ROWS
from srcsel.read.layout import Layout
from srcsel.read.probe import Probe
from srcsel.read.reading import DELIMITERS
from srcsel.read.text_table import Parser, TextTable, numbered_lines, too_long

_BATCH_LINES = 200_000
"""Some megabytes of names."""
_COMMENT = re.compile(r"#(?!\w)|!|;|//|\[Adblock")
"""As in hosts files, Adblock filters, Spamhaus's lists and the Public Suffix List."""
_WORD_COMMENT = re.compile(r"#[^\W\d]")
_HOSTS_LINE = re.compile(r"(?:0\.0\.0\.0|127\.0\.0\.1|::1?)\s++([^#;]++)(?:[#;].*)?")
_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')


def _entries(line: str, hashtags: bool) -> list[str]:
    """None for a comment, and several only for a line of a hosts file. `#1 Books` is an entry."""
    line = line.replace("\0", "").strip().removeprefix("\ufeff")
    if _COMMENT.match(line) or (not hashtags and _WORD_COMMENT.match(line)):
        return []
    if hosts := _HOSTS_LINE.fullmatch(line):
        return hosts[1].split()
    if quotes := _QUOTED.fullmatch(line):
        return [quotes[1].replace('""', '"')]
    return [_without_comment(line)] if line else []


def _without_comment(line: str) -> str:
    """After an address, any # or ; starts a comment. After a name, `Suite # 4` has none."""
    if mark := re.search(r"\s[#;]", line):
        entry, rest = line[: mark.start()].rstrip(), line[mark.end() - 1 :]
        is_address = len(entry.split()) == 1 and re.search(r"\w[.:]+\w", entry)
        if is_address or re.match(r"#\s+[^\d\s]", rest):
            return entry
    return line


@dataclass(frozen=True)
class Lines(Parser):
    layout: Layout
    hashtags: bool
    """Whether `#word` is an entry, as in a list of tags, rather than one commented out."""

    def read(self, stream: IO[str], line: int, label: str) -> Iterator[pa.Table]:
        lines = numbered_lines(stream, line, label)
        while batch := list(islice(lines, _BATCH_LINES)):
            for at, text in batch:
                if len(text) > MOST_CELL_CHARACTERS:
                    raise too_long(label, at)
            yield self.layout.from_rows(
                [(at, [each], None) for at, text in batch for each in _entries(text, self.hashtags)]
            )


def _skipped(probe: Probe) -> int:
    return min(int(probe.request.overrides.get("skip_lines", 0)), probe.lines.count("\n"))


def _sampled(probe: Probe) -> tuple[list[str], bool]:
    """The first entries, and whether they are all hashtags."""
    lines = probe.lines.split("\n")[_skipped(probe) :]

    def first(hashtags: bool) -> list[str]:
        found = (entry for line in lines for entry in _entries(line, hashtags))
        return list(islice(found, SAMPLE_ROWS))

    entries, tags = first(False), first(True)
    hashtags = all(entry.startswith("#") for entry in entries)
    hashtags &= any(_WORD_COMMENT.match(tag) and len(tag.split()) == 1 for tag in tags)
    return tags if hashtags else entries, hashtags


def _has_columns(entries: list[str]) -> bool:
    def split_at(delimiter: str) -> int:
        return sum(len([*filter(str.strip, entry.split(delimiter))]) > 1 for entry in entries)

    return any(2 * split_at(each) >= len(entries) > 0 for each in DELIMITERS.values())


def _has_header(probe: Probe, entries: Iterable[str]) -> bool:
    return not probe.request.no_header and any(
        columns_named(probe.request, cells, probe.given) > least
        for entry in islice(entries, MOST_TITLE_ROWS)
        # With any other delimiter, one name could be just a word of an entry.
        for cells, least in ((re.split(r'[,;|\t"]', entry), 0), (re.split(r"\W", entry), 1))
    )


def _recognises(probe: Probe) -> bool:
    request = probe.request
    if "delimiter" in request.overrides or not list_column(request, probe.given):
        return False
    if probe.is_named("csv", "tsv") and (request.no_header or request.name != "claims"):
        return False
    entries, _ = _sampled(probe)
    return bool(probe.lines.strip()) and not (_has_columns(entries) or _has_header(probe, entries))


def _tables(probe: Probe) -> list[TextTable]:
    if not (name := list_column(probe.request, probe.given)):
        hint = " Each file is one source, so add `source_from_file`."
        raise InputError(
            f"{probe.label}: a plain list has too few columns for the {probe.request.name}."
            + hint * (probe.request.name == "claims" and "source" not in probe.given)
        )
    layout, (entries, hashtags), warnings = probe.layout([name]), _sampled(probe), []
    if entries and probe.is_named("csv", "tsv") and "input_format" not in probe.request.overrides:
        warnings.append(
            f"{probe.label} was read as a plain list, so {quoted(entries[0])} is an item. "
            "If it is a header, name it with `item_col`."
        )
    parser = Lines(layout, hashtags)
    return [probe.text_table(layout, parser, _skipped(probe), warnings=warnings, header_line=None)]


FORMAT = Format(("txt", "list", "lst", "hosts"), Evidence.SHAPE, _recognises, _tables, True)

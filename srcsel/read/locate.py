"""From a location (a file, a folder or a glob) to the files that it means."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from urllib.parse import unquote

from srcsel.core.errors import InputError, counted, listed
from srcsel.core.redact import redact
from srcsel.engine.storage import Stat, Storage

_BOOKKEEPING = re.compile(
    r"\..*|~\$.*|_(SUCCESS|temporary|metadata|common_metadata|spark_metadata|(started|committed)_.*)"
    r"|Thumbs\.db|desktop\.ini|__MACOSX|.*_\$folder\$"
)
_NOT_A_TABLE = re.compile(r"README(\.txt)?|LICENSE|.*\.(md|pdf|docx?|html?|png|jpe?g)", re.I)
GLOB_CHARACTERS = re.compile(r"[*?\[\]{}\\]")


@dataclass(frozen=True)
class File:
    """A file to read, in storage or inside an archive."""

    path: str
    size: int
    label: str
    """How messages name it."""
    partitions: dict[str, str] = field(default_factory=dict)
    """Columns that its folders give, as in `source=acme/`."""
    member: str = ""
    """Its path inside the archive at `path`."""

    @property
    def name(self) -> str:
        return (self.member or self.path).rpartition("/")[2]


def is_bookkeeping(name: str) -> bool:
    return bool(_BOOKKEEPING.fullmatch(name))


def holds_no_table(name: str, size: int) -> bool:
    return size == 0 or bool(_NOT_A_TABLE.fullmatch(name))


def passed_over_warning(location: str, names: list[str]) -> str:
    return (
        f"Passed over {counted(len(names), 'file')} with no table in "
        f"{redact(location)}: {listed(names, len(names))}."
    )


def partitions_in(path: str) -> dict[str, str]:
    pairs = (folder.split("=", 1) for folder in path.split("/")[:-1] if "=" in folder)
    return {
        unquote(name): unquote(value).replace("__HIVE_DEFAULT_PARTITION__", "")
        for name, value in pairs
    }


def find_files(storage: Storage, path: str, location: str) -> tuple[list[File], list[str]]:
    """Return the files to read, and the names of those passed over for holding no table."""
    named = storage.stat(path)
    if named is not None and not named.is_folder:
        return [File(named.path, named.size, redact(location))], []
    roots = (
        [named] if named else [match for each in _braces(path) for match in _glob(storage, each)]
    )
    if not roots:
        raise InputError(f"{location}: no such file or folder.")
    fixed = "/".join(_fixed_segments(path)) if named is None else path.rstrip("/")
    shown = "/".join(_fixed_segments(location)) if named is None else location.rstrip("/")
    files, passed_over = {}, []
    for stat in (stat for root in roots for stat in _walk(storage, root)):
        below = stat.path.removeprefix(fixed).lstrip("/")
        label = redact(f"{shown}/{below}" if shown else below)
        if holds_no_table(stat.name, stat.size):
            passed_over.append(label)
            continue
        files[stat.path] = File(stat.path, stat.size, label, partitions_in(below))
    if not files:
        raise InputError(f"{location}: there is no file with data in it.")
    return list(files.values()), passed_over


def _walk(storage: Storage, root: Stat) -> Iterator[Stat]:
    if not root.is_folder:
        yield root
        return
    for child in storage.children(root.path):
        if child.name == "_delta_log":
            # Its folder also holds the files of old versions.
            raise InputError(f"{root.path} is a Delta table. Name it alone, as delta:{root.path}.")
        if not is_bookkeeping(child.name):
            yield from _walk(storage, child)


def _braces(pattern: str) -> list[str]:
    group = re.search(r"\{([^{}]*)\}", pattern)
    if group is None:
        return [pattern]
    before, after = pattern[: group.start()], pattern[group.end() :]
    return [each for choice in group[1].split(",") for each in _braces(before + choice + after)]


def _fixed_segments(pattern: str) -> list[str]:
    segments = pattern.split("/")
    wild = (at for at, segment in enumerate(segments) if GLOB_CHARACTERS.search(segment))
    return segments[: next(wild, len(segments))]


def _glob(storage: Storage, pattern: str) -> list[Stat]:
    fixed = _fixed_segments(pattern)
    root = storage.stat("/".join(fixed) or "/")
    found = [root] if root else []
    for segment in filter(None, pattern.split("/")[len(fixed) :]):
        if segment == "**":
            found = [folder for each in found for folder in _folders(storage, each)]
            continue
        found = [
            child
            for parent in found
            if parent.is_folder
            for child in storage.children(parent.path)
            if child.name == segment
            or (fnmatch.fnmatchcase(child.name, segment) and not is_bookkeeping(child.name))
        ]
    return found


def _folders(storage: Storage, root: Stat) -> Iterator[Stat]:
    if root.is_folder:
        yield root
        for child in storage.children(root.path):
            if not is_bookkeeping(child.name):
                yield from _folders(storage, child)

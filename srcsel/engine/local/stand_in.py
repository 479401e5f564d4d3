"""Delta tables at paths that delta-rs misreads, such as `a[1]` and `a%41`.

It resolves a link to a table's folder, so it gets a temporary folder of links to the files instead.
"""

from __future__ import annotations

import os
import re
import shutil
import tempfile
import time
import uuid
import weakref
from contextlib import suppress
from pathlib import Path

from srcsel.core.errors import SetupError

_MISREAD = re.compile(r"[\[\]^|\\]|%[0-9A-Fa-f]{2}")
_PREFIX = "srcsel-delta-"
_ABANDONED_SECONDS = 24 * 3600
"""A stand-in of this age is a killed run's. Far longer than any read or write takes."""


def is_misread(folder: Path) -> bool:
    """Return whether delta-rs fails on a table in this folder, whose links are resolved."""
    return bool(_MISREAD.search(folder.as_posix()))


class StandIn:
    """A `folder` with a table's files, which lasts for as long as this object is referred to."""

    def __init__(self, table: Path) -> None:
        scratch = Path(tempfile.gettempdir()).resolve()
        if is_misread(scratch):
            raise SetupError(
                f"Delta tables need a path without [, ], ^, | or %, and neither {table} nor the "
                f"temporary folder {scratch} has one. Set TMPDIR to another folder."
            )
        _sweep(scratch)
        self.table, self.folder = table, Path(tempfile.mkdtemp(prefix=_PREFIX, dir=scratch))
        self.remove = weakref.finalize(self, _remove, self.folder, os.getpid())
        # `_last_checkpoint` is only a hint, and the one file that Delta changes.
        self._linked = {name for name in _files_in(table) if name.name != "_last_checkpoint"}
        for name in self._linked:
            (link := self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            try:
                link.symlink_to(table / name)
            except OSError:  # Windows allows few users to make links
                shutil.copyfile(table / name, link)

    def commit(self) -> None:
        """Copy the new files to the table: the data first, so that its log never lacks a file."""
        new = _files_in(self.folder) - self._linked
        for name in sorted(
            new, key=lambda name: ("_delta_log" in name.parts, not _is_commit(name))
        ):
            (target := self.table / name).parent.mkdir(parents=True, exist_ok=True)
            draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
            try:
                shutil.copyfile(self.folder / name, draft)
                # A link, unlike a rename, fails if another writer has taken that version.
                (os.link if _is_commit(name) else os.replace)(draft, target)
            except FileExistsError:
                raise OSError(f"Concurrent writers both made {target}") from None
            finally:
                draft.unlink(missing_ok=True)


def _is_commit(name: Path) -> bool:
    return bool(re.fullmatch(r"_delta_log/\d{20}\.json", name.as_posix()))


def _files_in(folder: Path) -> set[Path]:
    found = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return {path.relative_to(folder) for path in found}


def _remove(folder: Path, process: int) -> None:
    if process == os.getpid():
        shutil.rmtree(folder, ignore_errors=True)


def _sweep(scratch: Path) -> None:
    for folder in scratch.glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if time.time() - folder.lstat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(folder)

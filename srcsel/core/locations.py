"""What a location's text says, before anything is opened."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from typing import TypeGuard
from urllib.parse import unquote

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")
_REFERENCE = re.compile(r"(delta|table):(.+?)(?:@v(\d+))?")


@dataclass(frozen=True)
class TableReference:
    """`delta:PATH` or `table:NAME`, either with `@v7` for a version."""

    kind: str
    name: str
    version: int | None = None


def table_reference(location: str) -> TableReference | None:
    found = _REFERENCE.fullmatch(location)
    return (
        TableReference(found[1], found[2], int(found[3]) if found[3] else None) if found else None
    )


def is_location(value: object) -> TypeGuard[str | os.PathLike[str]]:
    return isinstance(value, str | os.PathLike)


def is_remote(location: str) -> bool:
    """Return whether the location is remote. One letter before the colon is a Windows drive."""
    return bool(_SCHEME.match(location)) and not location.startswith("file:")


def local_path(location: str) -> str:
    if location.startswith("file:"):
        path = "/" + re.sub(r"^file:(//localhost)?/*", "", location)
        if os.sep == "\\":
            path = re.sub(r"^/(?=[A-Za-z]:)", "", path)
        location = path if os.path.exists(path) else unquote(path)
    return os.path.abspath(os.path.expanduser(location)).replace(os.sep, "/")


def may_be_delta(location: str) -> bool:
    """Return whether it may need Delta's jars, which can't be added once Spark has started."""
    log = os.path.join(local_path(location), "_delta_log")
    return table_reference(location) is not None or os.path.isdir(log)

"""What marks a CSV file as srcsel's own, whose formula guards come off when it is read back."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import pyarrow.compute as pc

from srcsel.core.text import Texts

FORMULA_START = r"[=+\-@\t\r\n]"
"""What makes a spreadsheet run a cell, by OWASP's page on CSV injection."""

_OWN_HEADERS = (
    ("rank", "source", "cost", "gain"),
    ("item", "value", "probability", "sources"),
    ("item", "value", "probability", "asked"),
    ("item", "value", "rival_1", "sources_1"),
    ("source", "claims", "accuracy", "copies"),
)
"""How the headers start that nobody else is likely to write."""
_COMMON_HEADER = ("item", "value", "probability")


def is_own(header: Sequence[str], name: str, has_neighbour: Callable[[str], bool]) -> bool:
    """Return whether srcsel wrote this file. A vendor's may have its header, but no summary."""
    if any(tuple(header[: len(own)]) == own for own in _OWN_HEADERS):
        return True
    stem = re.sub(r"\.csv$", "", name, flags=re.IGNORECASE)
    return tuple(header[:3]) == _COMMON_HEADER and has_neighbour(f"{stem}.summary.json")


def unguarded(cells: Texts) -> Texts:
    return pc.replace_substring_regex(cells, rf"^'('*{FORMULA_START})", r"\1")

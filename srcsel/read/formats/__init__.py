"""The registry of formats. Each module here is one: it has the format's name, and a `FORMAT`.

Nothing else lists them. The modules load at first use, so that their names cost no import.
"""

from __future__ import annotations

import importlib
import pkgutil
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from srcsel.read.file_format import Format

NAMES = tuple(sorted(module.name for module in pkgutil.iter_modules(__path__)))


@cache
def registry() -> dict[str, Format]:
    """Return the formats by name, in the order in which they are asked to recognise a file."""
    found = {name: importlib.import_module(f"{__name__}.{name}").FORMAT for name in NAMES}
    return dict(sorted(found.items(), key=lambda pair: pair[1].clue))

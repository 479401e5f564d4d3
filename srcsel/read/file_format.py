"""What each module in formats/ says about its format."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum

from srcsel.read.file_table import FileTable
from srcsel.read.probe import Probe


class Clue(IntEnum):
    """What a format is recognised by. Formats are asked in this order."""

    CONTENTS = 0
    """Of a container that a more general format would take too."""
    SIGNATURE = 1
    FIRST_LINES = 2
    FIRST_CHARACTERS = 3
    SHAPE = 4
    NOTHING = 5


@dataclass(frozen=True)
class Format:
    suffixes: tuple[str, ...]
    """Left out of a source's name when a file's name gives it."""
    clue: Clue
    recognises: Callable[[Probe], bool]
    tables: Callable[[Probe], Iterable[FileTable]]
    is_text: bool = False
    """Text is decompressed as it is read. Other files are unpacked first, on the driver."""
    is_archive: bool = False

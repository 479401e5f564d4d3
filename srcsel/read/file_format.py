"""What each module in formats/ says about its format."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import IntEnum
from typing import IO, TypeAlias

from srcsel.read.file_table import FileTable
from srcsel.read.probe import Probe

MOST_PACKED_BYTES = 200_000_000
MOST_UNPACKED_BYTES = 2_000_000_000
"""The limit for a workbook or an archive, which the driver holds. Tables pack about ten to one."""

Member: TypeAlias = tuple[str, int, Callable[[], IO[bytes]]]
"""A file in an archive: its name, its declared size, and how to open it."""


class Clue(IntEnum):
    """What a format is recognised by. Formats are asked in this order."""

    CONTENTS = 0
    """The contents of a container that a more general format would take too."""
    SIGNATURE = 1
    FIRST_LINES = 2
    FIRST_CHARACTERS = 3
    SHAPE = 4
    NOTHING = 5


@dataclass(frozen=True)
class Format:
    """How to recognise and read one format of file."""

    suffixes: tuple[str, ...]
    """Left out of a source's name when a file's name gives it."""
    clue: Clue
    recognises: Callable[[Probe], bool]
    tables: Callable[[Probe], Iterable[FileTable]] = lambda _: ()
    is_text: bool = False
    """Text is decompressed as it is read. Other files are unpacked first, on the driver."""
    members: Callable[[Probe], AbstractContextManager[list[Member]]] | None = None
    """An archive has this in place of `tables`: it opens the archive and lists its files."""

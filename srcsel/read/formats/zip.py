"""Zip archives, read on the driver as if they were folders."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

from srcsel.core.errors import InputError, first_line
from srcsel.read.file_format import Clue, Format, Member
from srcsel.read.probe import Probe

_ENCRYPTED = 0x1
"""The bit in an entry's flags, by section 4.4.4 of the format's specification."""


def _recognises(probe: Probe) -> bool:
    return probe.sample.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def _opened(archive: zipfile.ZipFile, member: zipfile.ZipInfo, label: str) -> IO[bytes]:
    if member.flag_bits & _ENCRYPTED:
        raise InputError(f"{label} needs a password. Unpack it first.")
    return archive.open(member)


@contextmanager
def _members(probe: Probe) -> Iterator[list[Member]]:
    try:
        with probe.open() as stream, zipfile.ZipFile(stream) as archive:
            yield [
                # Some Windows programs write backslashes.
                (
                    each.filename.replace("\\", "/").removeprefix("./"),
                    each.file_size,
                    partial(_opened, archive, each, probe.label),
                )
                for each in archive.infolist()
                if not each.filename.endswith(("/", "\\"))
            ]
    except NotImplementedError as error:
        raise InputError(
            f"{probe.label} can't be read ({first_line(error)}). Unpack it first."
        ) from None


FORMAT = Format(("zip",), Clue.SIGNATURE, _recognises, members=_members)

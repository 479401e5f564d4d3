"""Tar archives, compressed or not, read on the driver as if they were folders."""

from __future__ import annotations

import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, cast

from srcsel.core.errors import InputError, first_line
from srcsel.read.file_format import Clue, Format, Member
from srcsel.read.probe import Probe

_MAGIC = (b"ustar\0", b"ustar  \0")
_MAGIC_AT = 257
"""In the first header, by POSIX and by GNU tar."""


def _recognises(probe: Probe) -> bool:
    return probe.sample.startswith(_MAGIC, _MAGIC_AT)


def _opened(archive: tarfile.TarFile, member: tarfile.TarInfo) -> IO[bytes]:
    return cast(IO[bytes], archive.extractfile(member))


@contextmanager
def _members(probe: Probe) -> Iterator[list[Member]]:
    try:
        with probe.open() as stream, tarfile.open(fileobj=stream, mode="r:") as archive:
            # A link has no size, so it is passed over with a warning, as an empty file is.
            yield [
                (
                    each.name.removeprefix("./"),
                    each.size * each.isfile(),
                    partial(_opened, archive, each),
                )
                for each in archive
                if not each.isdir()
            ]
    except tarfile.TarError as error:
        raise InputError(f"{probe.label} can't be read: {first_line(error)}") from None


FORMAT = Format(("tar", "tgz"), Clue.SIGNATURE, _recognises, members=_members)

"""What goes wrong in a library while a file is read, as an error that names the file."""

from __future__ import annotations

import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from srcsel.core.errors import InputError, first_line

_DAMAGED = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)


@contextmanager
def naming_failures(label: str) -> Iterator[None]:
    try:
        yield
    except UnicodeError as error:
        encoding = getattr(error, "encoding", "text").replace("charmap", "in a Windows code page")
        raise InputError(
            f"{label} is not valid {encoding}. Name its encoding with `encoding`."
        ) from None
    except _DAMAGED as error:
        reason = getattr(error, "strerror", None) or first_line(error)
        raise InputError(f"{label} can't be read: {reason}") from None

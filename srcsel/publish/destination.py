"""Where results go."""

from __future__ import annotations

from dataclasses import dataclass

from srcsel.core.errors import OptionError
from srcsel.core.locations import table_reference


@dataclass(frozen=True)
class Destination:
    """Where the user wants results, and in which format."""

    location: str
    format: str | None
    """None leaves it to the kind of result."""

    @staticmethod
    def of(location: str, file_format: str | None) -> Destination:
        reference = table_reference(location)
        if reference is None:
            return Destination(location, file_format)
        if reference.kind != "delta" or reference.version is not None:
            raise OptionError("`out` must be a path, without a version.")
        if file_format not in (None, "delta"):
            raise OptionError(f"`out` is a Delta location, but `format` is {file_format}.")
        return Destination(reference.name, "delta")

"""Which field `compare` means, and the fields that are two columns."""

from __future__ import annotations

from collections.abc import Sequence

from srcsel.core.errors import OptionError, listed, quoted
from srcsel.core.text import fold
from srcsel.values.kinds import LABEL


def by_field(compare: Sequence[str], fields: Sequence[str]) -> tuple[str, ...]:
    """Return each field's `KIND[:TOLERANCE]`, or nothing if all are labels.

    A setting with `FIELD=` wins over one without.
    """
    found, names = [LABEL] * len(fields), list(map(fold, fields))
    for field, _, setting in sorted((each.rpartition("=") for each in compare), key=lambda s: s[1]):
        if field and fold(field) not in names:
            raise OptionError(
                f"`compare` names {quoted(field)}, which is not among the value columns: "
                f"{listed(fields, len(fields), 30)}."
            )
        found = [
            setting if not field or fold(field) == name else was
            for name, was in zip(names, found, strict=True)
        ]
    return tuple(found) if set(found) != {LABEL} else ()


def coordinates(field: str, setting: str) -> tuple[str, str] | None:
    """Return the columns of latitude and longitude, if the field is a point named `lat+lon`."""
    latitude, plus, longitude = field.partition("+")
    return (latitude, longitude) if plus and setting.startswith("point") else None

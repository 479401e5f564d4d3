"""How values compare where near enough is right. A new kind is one file, and a line here."""

from __future__ import annotations

from srcsel.core.errors import quoted
from srcsel.values.kinds.kind import Kind
from srcsel.values.kinds.number import Number
from srcsel.values.kinds.point import Point
from srcsel.values.kinds.sets import Members
from srcsel.values.kinds.text import Text

LABEL = "label"
_KINDS: dict[str, type[Kind]] = {"number": Number, "point": Point, "text": Text, "set": Members}


def kind_of(setting: str) -> Kind | None:
    """Return the kind that `KIND[:TOLERANCE]` names, None for labels, or raise ValueError."""
    if setting == LABEL:
        return None
    name, _, tolerance = setting.partition(":")
    if name not in _KINDS:
        raise ValueError(f"{quoted(name)} is not one of {', '.join([LABEL, *_KINDS])}")
    return _KINDS[name].with_tolerance(tolerance.strip())

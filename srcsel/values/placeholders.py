"""What programs write where they have no value. NA, None and - can be real values, and stay."""

from __future__ import annotations

import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.text import Texts, mask, texts
from srcsel.values.shapes import Openings

_OF_PEOPLE = "n/a n.a. n.a"
_OF_DATABASES = r"null (null) <null> [null] \n"
_OF_LIBRARIES = "nan -nan +nan <na>"
_OF_SPREADSHEETS = '#n/a #na #null! #value! #ref! #div/0! #name? #num! =""'
_PLACEHOLDERS = frozenset(
    f"{_OF_PEOPLE} {_OF_DATABASES} {_OF_LIBRARIES} {_OF_SPREADSHEETS}".split()
)
_OPENINGS = Openings(_PLACEHOLDERS, 1)
_LONGEST = max(map(len, _PLACEHOLDERS))


def among(trimmed: Texts) -> Array:
    found = ~_OPENINGS.of_text(trimmed)
    found &= mask(pc.less_equal(pc.binary_length(trimmed), _LONGEST)) if found.any() else False
    short = pc.ascii_lower(pc.filter(trimmed, found))
    found[found] = mask(pc.is_in(short, texts(list(_PLACEHOLDERS))))
    return found


def is_one(cell: str) -> bool:
    return cell.strip().lower() in _PLACEHOLDERS

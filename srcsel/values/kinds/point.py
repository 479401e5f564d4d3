"""Places on the globe, as `lat,lon` in degrees, within a great-circle distance."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.text import TEXT, Texts, as_text, mask, unmarked
from srcsel.values.kinds.kind import Kind
from srcsel.values.rules import Habits

_DIAMETER = 12_742_000
"""The earth's mean diameter in metres."""
_DEGREES = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_POINT = rf"^[\s(\[]*(?P<lat>{_DEGREES})\s*[,;\s]\s*(?P<lon>{_DEGREES})[\s)\]]*$"


def _degrees(cells: Texts) -> Array:
    """Return a row of latitudes and one of longitudes, with NaN for what is no point."""
    parts = pc.split_pattern(cells.fill_null(""), ",")
    if mask(pc.equal(pc.list_value_length(parts), 2)).all():
        try:
            return np.asarray(pc.list_flatten(parts).cast(pa.float64()).to_numpy().reshape(-1, 2).T)
        except pa.ArrowInvalid:
            pass  # Some have spaces or brackets, which takes a slower pattern.
    found = pc.extract_regex(cells, _POINT)
    columns = (pc.struct_field(found, name).cast(pa.float64()) for name in ("lat", "lon"))
    return np.array([each.to_numpy(zero_copy_only=False) for each in columns])


def joined_points(latitudes: Texts, longitudes: Texts) -> Texts:
    """Return two columns as one of points. In a column of its own, a comma is a decimal mark."""
    parts = [
        pc.replace_substring(unmarked(each.fill_null("")), ",", ".")
        for each in (latitudes, longitudes)
    ]
    return pc.binary_join_element_wise(*parts, pa.scalar(",", TEXT))


class Point(Kind):
    noun, example, unit = "a point", "point:100m or point:2km", "m"
    units: ClassVar = {"m": (1.0, False), "km": (1000.0, False)}

    @classmethod
    def with_tolerance(cls, text: str) -> Point:
        return super().with_tolerance("0m" if text == "0" else text)

    def keys(self, values: Texts, habits: Habits) -> Texts:
        parts = (pa.array(each + 0.0).cast(TEXT) for each in _degrees(values))
        return as_text(pc.binary_join_element_wise(*parts, pa.scalar(",", TEXT)))

    def faults(self, cells: Texts) -> tuple[Array, Array]:
        """Geocoders answer 0,0 when they find nothing."""
        lat, lon = _degrees(cells)
        nowhere = (np.abs(lat) > 90) | (np.abs(lon) > 180) | ((lat == 0) & (lon == 0))
        return np.isnan(lat + lon), nowhere

    def parse(self, keys: Texts) -> Array:
        """Return unit vectors, for which neither the date line nor a pole is special."""
        lat, lon = np.radians(_degrees(keys))
        return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    def distances(self, parsed: Array, first: Array, second: Array) -> Array:
        chords = np.sqrt(sum((axis[first] - axis[second]) ** 2 for axis in parsed))
        return np.asarray(_DIAMETER * np.arcsin(np.minimum(chords / 2, 1)))

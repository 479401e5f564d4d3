"""Numbers, within an amount or a share of the true one."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.text import Texts, mask, numbered, trim, unmarked
from srcsel.values.kinds.kind import Kind
from srcsel.values.rules import Habits, ValueRule

RULE = ValueRule(times=False)
_PLAIN = r"^-?\d+(\.\d+)?(e[-+]?\d{1,2})?$"
_KEY = r"^(?P<amount>-?\d+(?:\.\d+)?(?:e[-+]?\d+)?) ?(?P<unit>[^\d\s]{0,4})$"

Parsed = tuple[Array, Array | None]
"""The amounts and, if they differ in it, a number for each one's currency."""


class Number(Kind):
    noun, example = "a number", "number:2 or number:1%"
    units: ClassVar = {"": (1.0, False), "%": (0.01, True)}

    def keys(self, values: Texts, habits: Habits) -> Texts:
        """Return plain decimals. A scheme uses its own rule instead, which knows the currencies."""
        return RULE.keys(values, habits)

    def faults(self, cells: Texts) -> tuple[Array, Array]:
        unreadable = ~mask(pc.match_substring_regex(unmarked(cells), _PLAIN))
        if unreadable.any():
            keys = self.keys(trim(pc.filter(cells, unreadable).fill_null("")), Habits())
            unreadable[unreadable] = ~mask(pc.match_substring_regex(keys, _PLAIN))
        return unreadable, np.zeros(len(cells), bool)

    def parse(self, keys: Texts) -> Parsed:
        try:
            return keys.cast(pa.float64()).to_numpy(), None
        except pa.ArrowInvalid:
            parts = pc.extract_regex(keys, _KEY)
        amounts = pc.struct_field(parts, "amount").cast(pa.float64())
        units = numbered(pc.struct_field(parts, "unit").fill_null(""))[1]
        return amounts.to_numpy(zero_copy_only=False), units

    def distances(self, parsed: Parsed, first: Array, second: Array) -> Array:
        amounts, units = parsed
        found = np.abs(amounts[first] - amounts[second])
        if units is not None:
            found[(units[first] != units[second]) | np.isnan(found)] = np.inf
        return np.asarray(found)

    def sizes(self, parsed: Parsed, rows: Array) -> Array:
        return np.asarray(np.nan_to_num(np.abs(parsed[0][rows])))

"""Sets, such as a book's authors. All of a source's claims for an item are one value."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.text import Texts, fold, map_distinct, unmarked
from srcsel.values.kinds.kind import Kind
from srcsel.values.rules import Habits

SEPARATOR = "; "
_STEP = 0.1
"""Sets are right only if equal. In weighing them, a tenth off in F1 is like one tolerance."""


def as_one(cells: Iterable[str]) -> str:
    """Return the set of all these cells' members. A cell may list several, with semicolons."""
    members = sorted((each.strip() for cell in cells for each in cell.split(";")), reverse=True)
    by_key = {fold(member): member for member in members if member}
    return SEPARATOR.join(by_key[key] for key in sorted(by_key))


def grouped(groups: Array, cells: Texts) -> tuple[Array, list[str]]:
    """Return the first row of each group, and the set of the group's cells."""
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    lists = pa.LargeListArray.from_arrays(
        np.append(starts, len(order)), unmarked(cells).take(order)
    )
    return order[starts], list(map(as_one, lists.to_pylist()))


def as_rows(table: pa.Table, is_set: Array) -> pa.Table:
    """Return the table with a row for each member, where `is_set` says that `value` is a set."""
    values = table["value"].combine_chunks()
    members = pc.split_pattern(pc.if_else(is_set, values.fill_null(""), ""), SEPARATOR)
    rows = pc.list_parent_indices(members).to_numpy()
    split = is_set[rows] & values.is_valid().to_numpy(zero_copy_only=False)[rows]
    column = pc.if_else(split, pc.list_flatten(members), values.take(rows))
    return table.take(rows).set_column(table.column_names.index("value"), "value", column)


class Members(Kind):
    noun, unit = "a set", "members"

    @classmethod
    def with_tolerance(cls, text: str) -> Members:
        if text:
            raise ValueError("a set takes no tolerance")
        return cls()

    def keys(self, values: Texts, habits: Habits) -> Texts:
        return map_distinct(unmarked(values), lambda text: fold(as_one([text])))

    def parse(self, keys: Texts) -> Array:
        sets = (frozenset(key.split(SEPARATOR)) for key in keys.to_pylist())
        return np.fromiter(sets, object, len(keys))

    def distances(self, parsed: Array, first: Array, second: Array) -> Array:
        """Return how many members only one of the two has."""
        return _sizes(parsed[first] ^ parsed[second])

    def steps(self, parsed: Array, first: Array, second: Array) -> Array:
        sizes = _sizes(parsed[first]) + _sizes(parsed[second])
        return np.asarray(self.distances(parsed, first, second) / sizes / _STEP)


def _sizes(sets: Array) -> Array:
    return np.fromiter(map(len, sets), np.float64, len(sets))

"""Match the keys of side files to the claims' names, for millions of names in little memory."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.rounds import in_threads
from srcsel.core.text import TEXT, Texts, bytes_of, fold_all, mask, trim, whole

NO_MATCH, SEVERAL_MATCHES = -1, -2
_SLICE = 50_000
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def loose(names: Texts) -> Texts:
    """Return the names without differences of case, spacing and Unicode form."""
    return pc.replace_substring(fold_all(names), " ", "")


def mixed(numbers: Array) -> Array:
    """Return 64-bit numbers scrambled so that every bit affects every bit of the result."""
    numbers = (numbers ^ numbers >> np.uint64(31)) * _MULTIPLIER
    numbers = (numbers ^ numbers >> np.uint64(29)) * _MULTIPLIER
    return numbers ^ numbers >> np.uint64(32)


def hashes(names: Texts, salt: int = 0) -> Array:
    """Return a 64-bit hash of each name's bytes. Equal hashes must always be checked."""
    if len(names) > _SLICE:
        firsts = range(0, len(names), _SLICE)
        return np.concatenate([hashes(names.slice(first, _SLICE), salt) for first in firsts])
    offsets, data = bytes_of(names)
    sizes, starts = np.diff(offsets), offsets[:-1]
    # A random multiplier for each position.
    places = np.arange(1, sizes.max(initial=0) + 1, dtype=np.uint64)
    multipliers = mixed(places + mixed(np.array([salt], np.uint64)))
    terms = multipliers[np.arange(len(data)) - np.repeat(starts, sizes)] * (data + np.uint16(1))
    sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(terms)])
    return mixed(sums[starts + sizes] - sums[starts])


def _sorted_hashes(names: Texts) -> tuple[Array, Array]:
    """Return loose hashes in ascending order, and the position that each came from."""
    packed = np.empty(len(names), np.uint64)

    def fill(start: int) -> None:
        part = hashes(loose(names.slice(start, _SLICE)))
        packed[start : start + len(part)] = part

    list(in_threads(fill, range(0, len(names), _SLICE)))
    order = np.argsort(packed).astype(np.int32)
    packed.sort()
    return packed, order


class Names:
    """Distinct names, to look keys up in."""

    def __init__(self, names: Texts) -> None:
        self.names = names
        self._hashes, self._order = _sorted_hashes(names)
        repeated = np.flatnonzero(self._hashes[1:] == self._hashes[:-1])
        self._crowded = np.unique(self._hashes[repeated])
        places = np.sort(self._order[np.union1d(repeated, repeated + 1)])
        self._groups: dict[str, dict[str, int]] = defaultdict(dict)
        found = names.take(places)
        for key, name, place in zip(
            loose(found).to_pylist(), found.to_pylist(), places.tolist(), strict=True
        ):
            self._groups[key][name] = place

    def lookalikes(self) -> list[list[str]]:
        """Return the groups of names that differ only in case, spacing or Unicode form."""
        return [list(group) for group in self._groups.values() if len(group) > 1]

    def find(self, keys: Texts) -> Array:
        """Return each key's place: that of the same name, else of the only loosely equal one."""
        places = np.empty(len(keys), np.int32)

        def fill(start: int) -> None:
            places[start : start + _SLICE] = self._find(trim(keys.slice(start, _SLICE)))

        list(in_threads(fill, range(0, len(keys), _SLICE)))
        return places

    def _find(self, keys: Texts) -> Array:
        loose_keys = loose(keys)
        wanted = hashes(loose_keys)
        order = np.argsort(wanted)
        at = np.empty(len(keys), np.int64)
        at[order] = np.minimum(np.searchsorted(self._hashes, wanted[order]), len(self._hashes) - 1)
        places = self._order[at].astype(np.int32)
        found = self.names.take(places)
        inexact = np.flatnonzero(~mask(pc.equal(found, keys)))
        alike = mask(pc.equal(loose(found.take(inexact)), loose_keys.take(inexact)))
        places[inexact[~alike]] = NO_MATCH
        for row in inexact[np.isin(wanted[inexact], self._crowded)].tolist():
            group = self._groups.get(loose_keys[row].as_py(), {})
            otherwise = SEVERAL_MATCHES if len(group) > 1 else next(iter(group.values()), NO_MATCH)
            places[row] = group.get(keys[row].as_py(), otherwise)
        return places


def undated(name: str) -> str:
    """Return a file's or a source's name without the date at its end, as in acme_2026-03."""
    return re.sub(r"[ _.-]+(19|20)\d\d([ _.-]?(\d\d?|q[1-4])){0,2}$", "", name.lower())


def joined(parts: list[Texts]) -> Texts:
    """Return one item name from several cells: `a|b`, with `|` and `\\` in them escaped."""
    parts = [trim(whole(part)).fill_null("") for part in parts]
    if len(parts) == 1:
        return parts[0]
    return unsplit([pc.replace_substring_regex(part, r"([|\\])", r"\\\1") for part in parts])


def split(names: Texts, count: int) -> list[Texts]:
    """Return the `count` cells that each name was `joined` from, still escaped, or nulls."""
    if count == 1:
        return [names]
    cells = r"\|".join(rf"(?P<cell{at}>(?:[^|\\]|\\.)*)" for at in range(count))
    return list(pc.extract_regex(names, f"(?s)^{cells}$").flatten())


def unescaped(cells: Texts) -> Texts:
    """Return the cells from `split` as they were before they were `joined`."""
    return pc.replace_substring_regex(cells, r"(?s)\\(.)", r"\1")


def records_of(items: Texts) -> Texts:
    """Return the names of a wide table's items without their fields: `a|b` for `a|b|phone`."""
    if pc.any(pc.match_substring(items, "\\")).as_py():
        return pc.replace_substring_regex(items, r"(?s)^((?:[^\\]|\\.)*)\|(?:[^|\\]|\\.)*$", r"\1")
    return pc.list_element(pc.split_pattern(items, "|", max_splits=1, reverse=True), 0)


def unsplit(parts: list[Texts]) -> Texts:
    return pc.binary_join_element_wise(*parts, pa.scalar("|", TEXT))

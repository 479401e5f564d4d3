"""Near values of one item support each other."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, permutations

import numpy as np

from srcsel.core.block import Array
from srcsel.core.entries import Support

_FULL_SHARE = 0.5
"""The weight of similar values in TruthFinder (Yin, Han and Yu, 2008)."""
_NEAR = 0.05
"""A stated convention: rounding to two digits moves a number by up to this share."""
_MOST_VALUES = 100
"""How many of an item's values are compared. The most claimed ones are taken."""

_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?", re.IGNORECASE)

Links = Iterator[tuple[int, int, float]]


def by_words(values: dict[int, str]) -> Links:
    """A value supports those that contain all its words, by the share of them that it has."""
    words = {entry: frozenset(text.split()) for entry, text in values.items()}
    for giver, taker in permutations(words, 2):
        if words[giver] and words[giver] <= words[taker]:
            yield giver, taker, len(words[giver]) / len(words[taker])


def by_number(values: dict[int, str]) -> Links:
    """Support falls evenly to nothing at a relative difference of 5%."""
    numbers = {entry: float(text) for entry, text in values.items() if _NUMBER.fullmatch(text)}
    for (first, a), (second, b) in combinations(numbers.items(), 2):
        nearness = 1 - abs(a - b) / (_NEAR * max(abs(a), abs(b), 1e-300))
        if nearness > 0:
            yield first, second, nearness
            yield second, first, nearness


def find_support(
    links: Callable[[dict[int, str]], Links], values: Sequence[str], starts: Array, counts: Array
) -> Support:
    found: list[tuple[int, int, float]] = []
    for start, end in zip(starts, np.append(starts[1:], len(counts)), strict=True):
        if end - start > 1:
            entries = start + np.argsort(-counts[start:end], kind="stable")[:_MOST_VALUES]
            found += links({entry: values[entry] for entry in entries.tolist()})
    givers, takers, shares = np.array(found, np.float64).reshape(-1, 3).T
    return Support(givers.astype(np.int64), takers.astype(np.int64), _FULL_SHARE * shares)

"""What every kind has: how a value is read, and how far it is from another."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from srcsel.core.block import Array
from srcsel.core.text import Texts, texts
from srcsel.values.rules import Habits

_SLACK, _TINY = 1 + 1e-9, 1e-30
"""So that 0.3 is within 0.2 of 0.1, although floats say otherwise."""


@dataclass(frozen=True)
class Kind(ABC):
    """A way to compare values. Pairs are given as places in what `parse` returned."""

    tolerance: float = 0.0
    is_relative: bool = False
    """Whether the tolerance is a share of the true value's size."""

    noun: ClassVar[str]
    example: ClassVar[str]
    unit: ClassVar[str] = ""
    units: ClassVar[dict[str, tuple[float, bool]]]
    """By the ending of a tolerance: what it multiplies by, and whether it is relative."""

    @classmethod
    def with_tolerance(cls, text: str) -> Self:
        found = re.fullmatch(r"(\d*\.?\d+(?:e-?\d{1,2})?) ?(\D*)", text)
        if not found or found[2] not in cls.units:
            raise ValueError(f"{cls.noun} needs a tolerance, as in {cls.example}")
        factor, is_relative = cls.units[found[2]]
        return cls(float(found[1]) * factor, is_relative)

    @abstractmethod
    def keys(self, values: Texts, habits: Habits) -> Texts:
        """Return the values in the form in which equal ones are spelled alike."""

    def key(self, text: str, habits: Habits) -> str:
        return str(self.keys(texts([text]), habits)[0].as_py())

    def faults(self, cells: Texts) -> tuple[Array, Array]:
        """Return masks of the cells that can't be read, and of those that stand for no value."""
        return np.zeros(len(cells), bool), np.zeros(len(cells), bool)

    @abstractmethod
    def parse(self, keys: Texts) -> Any:
        """Return the keys in the form that the other methods take."""

    @abstractmethod
    def distances(self, parsed: Any, first: Array, second: Array) -> Array:
        """Return the distance within each pair."""

    def sizes(self, parsed: Any, rows: Array) -> Array:
        """Return what a relative tolerance is a share of."""
        return np.ones(len(rows))

    def limits(self, parsed: Any, true: Array) -> Array | float:
        """Return how far from each true value an answer may be."""
        return self.tolerance * self.sizes(parsed, true) if self.is_relative else self.tolerance

    def is_right(self, parsed: Any, said: Array, true: Array) -> Array:
        """Return whether each value is near enough to the true one: the one definition of right."""
        return np.asarray(
            self.distances(parsed, said, true) <= self.limits(parsed, true) * _SLACK + _TINY
        )

    def steps(self, parsed: Any, first: Array, second: Array) -> Array:
        """Return each pair's distance in tolerances, the same in either order."""
        limits = (self.limits(parsed, first) + self.limits(parsed, second)) / 2
        return np.asarray(self.distances(parsed, first, second) / (limits + _TINY))

    def errors(self, parsed: Any, said: Array, true: Array) -> Array:
        """Return each distance in the kind's unit, or as a share if the tolerance is one."""
        distances = self.distances(parsed, said, true)
        return distances / (self.sizes(parsed, true) + _TINY) if self.is_relative else distances

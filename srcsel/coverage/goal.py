"""A goal in the solvers' integers. It holds for any objective: `value` is that objective's."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

UNLIMITED = 2**62
"""A number above any sum of costs or weights, twice which still fits an unsigned word."""


@dataclass(frozen=True)
class WithinBudget:
    """The most value for at most this cost."""

    budget: int
    target: ClassVar[int] = UNLIMITED

    def allows(self, value: int, cost: int) -> bool:
        return cost <= self.budget

    def merit(self, value: int, cost: int) -> tuple[int, int]:
        """Return an allowed selection's rank; the larger is better."""
        return value, -cost

    def after(self, value: int, cost: int) -> Goal:
        return WithinBudget(self.budget - cost)

    def to_beat(self, value: int, cost: int) -> tuple[int, int]:
        """Return the least value and the most cost of a selection that is better than this one."""
        return value + 1, self.budget

    def tighter(self, *bounds: int) -> int:
        return min(bounds)


@dataclass(frozen=True)
class ReachTarget:
    """The least cost for at least this value."""

    target: int
    budget: ClassVar[int] = UNLIMITED

    def allows(self, value: int, cost: int) -> bool:
        return value >= self.target

    def merit(self, value: int, cost: int) -> tuple[int, int]:
        return -cost, value

    def after(self, value: int, cost: int) -> Goal:
        return ReachTarget(self.target - value)

    def to_beat(self, value: int, cost: int) -> tuple[int, int]:
        return self.target, cost - 1

    def tighter(self, *bounds: int) -> int:
        return max(bounds)


Goal = WithinBudget | ReachTarget
EVERYTHING = ReachTarget(UNLIMITED)
"""The greedy goes on for as long as any source adds anything."""

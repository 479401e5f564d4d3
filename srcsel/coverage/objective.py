"""The seam between what is being chosen for and everything around it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

from srcsel.core.block import Block

Stage = Callable[[str], AbstractContextManager[object]]


@dataclass(frozen=True)
class Search:
    """The user's settings for a search."""

    solver: str = "refine"
    time_limit: float | None = None
    seed: int = 0
    source_pruning: bool = True


@dataclass(frozen=True)
class SearchResult:
    """What a search found. Its figures are for the whole selection, included sources too."""

    added: Block
    """The selected sources that were not included, with their costs."""
    reached: int
    """The cost or, under a budget, the objective's value."""
    bound: int
    """The proved best that `reached` could be."""
    greedy: Block
    """What the plain greedy would have added."""
    greedy_reached: int
    rounds: int
    warnings: list[str] = field(default_factory=list)


Objective = Callable[[Block, Stage], SearchResult]
"""A search, given the included sources. They are within the budget, and the goal within reach."""

"""What a user asks of a selection, in the user's own units."""

from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Budget:
    """The goal of getting the most of the objective for this cost."""

    amount: Decimal


@dataclass(frozen=True)
class Share:
    """The goal of paying the least for this share of the objective, from 0 to 1."""

    share: Decimal


@dataclass(frozen=True)
class Gate:
    """A selection that misses any of these is not published."""

    least_coverage: Decimal | None = None
    most_cost: Decimal | None = None
    least_accuracy: Decimal | None = None

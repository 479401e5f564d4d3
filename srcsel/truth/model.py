"""What truth discovery learned about sources. It holds nothing about single items.

Every method but the vote gives an item's values these probabilities:

    score(entry) = Σ over its claims of  weight[source, class or field] + voice[source] · ln n
    logit(entry) = prior[class] + score / T,    T = temperature · min(V, V^damping)
    probability  = exp(logit) / (Σ over the item's entries of exp(logit) + rest)

V is the sum of the voices of the item's claims, n the number of wrong values to choose from, and
`rest` stands for the values that nobody claims. A weight has an offset for the item's segment.
Where near enough is right, several values can be
right at once. Each then lends its score to the others by their closeness, and

    probability  = 1 / (1 + exp(3 + unclaimed_score - score / T)),    T = temperature · (V + 1)

so the answer is the weighted medoid. scoring.py works all this out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from srcsel.core.block import Array

GRAIN = 2.0**-20
"""Figures are rounded to multiples of this before they are added. Sums below 2^33 are then exact,
so they do not depend on their order."""


def rounded(figures: Array | float) -> Array:
    return np.asarray(np.rint(np.divide(figures, GRAIN)) * GRAIN)


@dataclass(frozen=True, eq=False)
class Model:
    method: str
    weights: Array
    """A row a source: a default column, then optionally one for each class, and for each field."""
    voices: Array
    """For each source, how much of an independent vote it is: 1, or less if it echoes others."""
    unseen_weight: float = 0.0
    """The weight of a source that the model has not seen, whose voice is 1."""
    false_values: tuple[int, ...] = (1,)
    """n, for each column of a wide table. The last also serves any further column."""
    classes: tuple[str, ...] = ()
    """The keys of the few values that all items choose among, if there are such."""
    class_priors: tuple[float, ...] = ()
    unclaimed_score: float = 0.0
    """The logit of each value that nobody claims and that is of no class."""
    damping: float = 0.0
    """0 if votes are independent; 1 if many say no more than one."""
    temperature: float = 1.0
    fields: int = 0
    """How many of the last columns of `weights` are for the fields of a wide table."""
    segments: tuple[str, ...] = ()
    offsets: Array | None = None
    """A row a source: what is added to its weight in each of the `segments`."""

    def take(self, sources: Array) -> Model:
        """Return the model whose source k is this one's `sources[k]`."""
        offsets = None if self.offsets is None else self.offsets[sources]
        return replace(
            self, weights=self.weights[sources], voices=self.voices[sources], offsets=offsets
        )

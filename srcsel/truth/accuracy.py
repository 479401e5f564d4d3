"""The round of Accu: a block works out its own sources' accuracy and returns partial scores.

Figures are rounded to multiples of 2^-20 before they are added, so sums are exact and do not
depend on how sources are spread over blocks.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.class_bias import ClassBias
from srcsel.truth.model import rounded

STARTING_ACCURACY = 0.8
"""As in Dong, Berti-Equille and Srivastava (2009)."""
LEAST_SMOOTHING = 4
"""In claims: the usual correction of a small sample's proportion (Agresti and Coull, 1998)."""
_SUREST = 0.99
"""A stated limit: no source weighs more than one that is wrong once in a hundred."""


@dataclass(frozen=True)
class Ratings:
    """Each source's accuracy, in a form that has no array over the sources.

    It holds the probabilities that sources are rated against, and a block rates its own:
    A = (Σ probabilities of its values + smoothing · mean accuracy) / (claims + smoothing).
    """

    probabilities: Array | None = None
    """None at a start without labels, when every source has the starting accuracy."""
    emphasis: Array | None = None
    """How much each entry counts, if not all the same."""
    mean_accuracy: float = STARTING_ACCURACY
    is_start: bool = False
    """Whether no value has been judged yet, other than by a label."""
    smoothing: float = LEAST_SMOOTHING
    bias: ClassBias | None = None

    def accuracy(self, block: Block) -> Array:
        """The mean probability of each source's values, drawn to the mean if it has few."""
        if self.probabilities is None:
            return np.full(len(block), STARTING_ACCURACY)
        if self.emphasis is None:
            right, claims = block.totals(self.probabilities), block.sizes
        else:
            right = block.totals(self.probabilities * self.emphasis)
            claims = block.totals(self.emphasis)
        smoothed = (right + self.smoothing * self.mean_accuracy) / (claims + self.smoothing)
        return np.clip(smoothed, 1 - _SUREST, _SUREST)


def vote_sums(
    block: Block, ratings: Ratings, entry_count: int, moments: bool, shares: Array | None = None
) -> Array:
    """For each entry, the sum of its sources' ln(A / (1 - A)), each claim counted by its share.

    With `moments`, more rows: the sums of A(1 - A), of its root, and of A (with class bias, of A
    for each class).
    """
    entries, figures = block.entries.astype(np.intp), _claim_figures(block, ratings, moments)
    return np.array(
        [
            np.bincount(entries, each if shares is None else each * shares, entry_count)
            for each in figures
        ]
    )


def _claim_figures(block: Block, ratings: Ratings, moments: bool) -> Iterator[Array]:
    accuracy, bias = ratings.accuracy(block), ratings.bias
    if bias is None:
        variance = accuracy * (1 - accuracy)
        more = (variance, np.sqrt(variance), accuracy) if moments else ()
        for figure in (np.log(accuracy / (1 - accuracy)), *more):
            yield block.per_claim(rounded(figure))
        return
    if_true, if_false = bias.rates(block, accuracy, ratings.emphasis)
    yield bias.of_claims(block, rounded(np.log(if_true / (if_false * bias.false_values))))
    if moments:
        variance = if_true * (1 - if_true)
        yield from (rounded(bias.expected(block, each)) for each in (variance, np.sqrt(variance)))
        yield from (block.per_claim(rounded(each)) for each in if_true[:-1])


def mean_probability(block: Block, probabilities: Array) -> Array:
    return block.totals(probabilities) / np.maximum(block.sizes, 1)


def log_likelihood(block: Block, ratings: Ratings) -> Array:
    """For each source, of being right and wrong where it is."""
    assert ratings.probabilities is not None
    accuracy, right = ratings.accuracy(block), block.totals(ratings.probabilities)
    return right * np.log(accuracy) + (block.sizes - right) * np.log(1 - accuracy)


def sizes_of(block: Block) -> Array:
    return block.sizes.astype(np.uint32)

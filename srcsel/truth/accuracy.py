"""The round of Accu: a block works out its own sources' accuracy and returns partial scores.

Figures are rounded to multiples of 2^-20 before they are added, so sums are exact and do not
depend on how sources are spread over blocks.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.rounds.block import Array, Block

STARTING_ACCURACY = 0.8
_SMOOTHING_CLAIMS = 4
_GRAIN = 2.0**-20


@dataclass(frozen=True)
class Marking:
    """What sources are marked against."""

    probabilities: Array | None = None
    """None at a start without labels, when every source has the starting accuracy."""
    emphasis: Array | None = None
    """How much each entry counts, if not all the same."""
    mean_accuracy: float = STARTING_ACCURACY
    is_start: bool = False
    """Whether no value has been judged yet, other than by a label."""

    def accuracy(self, block: Block) -> Array:
        """The mean probability of each source's values, drawn to the mean if it has few."""
        if self.probabilities is None:
            return np.full(len(block), STARTING_ACCURACY)
        if self.emphasis is None:
            right, claims = block.totals(self.probabilities), block.sizes
        else:
            right = block.totals(self.probabilities * self.emphasis)
            claims = block.totals(self.emphasis)
        smoothed = (right + _SMOOTHING_CLAIMS * self.mean_accuracy) / (claims + _SMOOTHING_CLAIMS)
        return np.clip(smoothed, 0.01, 0.99)


def vote_sums(
    block: Block, marking: Marking, entry_count: int, moments: bool, shares: Array | None = None
) -> Array:
    """For each entry, the sum of its sources' ln(A / (1 - A)), each claim counted by its share.

    With `moments`, three more rows: the sums of A, of A(1 - A), and of its root.
    """
    accuracy = marking.accuracy(block)
    figures = [np.log(accuracy / (1 - accuracy))]
    if moments:
        variance = accuracy * (1 - accuracy)
        figures += [accuracy, variance, np.sqrt(variance)]
    sums, entries = [], block.entries.astype(np.intp)
    for figure in figures:
        per_claim = block.spread(np.rint(figure / _GRAIN) * _GRAIN)
        sums.append(
            np.bincount(entries, per_claim if shares is None else per_claim * shares, entry_count)
        )
    return np.array(sums)


def mean_probability(block: Block, probabilities: Array) -> Array:
    return block.totals(probabilities) / np.maximum(block.sizes, 1)


def log_likelihood(block: Block, marking: Marking) -> Array:
    """For each source, of being right and wrong where it is."""
    assert marking.probabilities is not None
    accuracy, right = marking.accuracy(block), block.totals(marking.probabilities)
    return right * np.log(accuracy) + (block.sizes - right) * np.log(1 - accuracy)


def sizes_of(block: Block) -> Array:
    return block.sizes.astype(np.uint32)

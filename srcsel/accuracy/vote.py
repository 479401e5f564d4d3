"""A weighted vote among candidate sources, which is quick to recount for any set of them.

An item's answer is the claimed entry with the highest score, the first of equals. A score is the
entry's head start plus the votes of the sources that claim it. A set's value is the worth of its
answers. All are integers, so values do not depend on order.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srcsel.core.block import Array, Block, spans

SourceSet = tuple[int, ...]
"""Some candidates, by their ascending positions in the weighted vote."""


@dataclass(frozen=True)
class WeightedVote:
    """The candidates' votes on the trial, from which `tally` scores any set of them."""

    sources: Block
    """The candidates, with their costs."""
    votes: Array
    """Each claim's vote, which is above zero."""
    items: Array
    """Each entry's item, ascending from zero."""
    head_starts: Array
    """Each entry's score before any vote; zero or more."""
    worth: Array
    """For each entry, what answering with it earns."""
    least_gains: Array
    """For each candidate, the least gain that counts as help."""

    @cached_property
    def _bits(self) -> int:
        return len(self.items).bit_length()

    @cached_property
    def _unvoted_keys(self) -> Array:
        """Return each entry's key before any vote: its score, then its place from the end. The
        largest key of an item wins."""
        return self.head_starts << self._bits | np.arange(len(self.items), 0, -1)

    @cached_property
    def _worth_from_end(self) -> Array:
        return np.append(0, self.worth[::-1])

    @cached_property
    def _claims(self) -> tuple[Array, Array, Array]:
        """Return each claim's entry, item and vote, in the types that index and add fastest."""
        entries = self.sources.entries.astype(np.intp)
        return entries, self.items[entries], self.votes << self._bits

    @cached_property
    def _later_values(self) -> Array:
        """Return the claims of a source that has already given a value for their item."""
        items, owners = self._claims[1], self.sources.per_claim(self.sources.ids)
        return 1 + np.flatnonzero((items[1:] == items[:-1]) & (owners[1:] == owners[:-1]))

    @cached_property
    def _first_values(self) -> Array:
        """Return, for each of `_later_values`, the source's first claim on the item."""
        places = np.arange(self.sources.claims)
        places[self._later_values] = 0
        return np.maximum.accumulate(places)[self._later_values]

    @property
    def has_several_values(self) -> bool:
        """Return whether any source gives more than one value for an item."""
        return len(self._later_values) > 0

    def cost(self, rows: SourceSet) -> int:
        return int(self.sources.costs[list(rows)].sum())

    def items_of(self, row: int) -> Array:
        return self._claims[1][self.sources.offsets[row] : self.sources.offsets[row + 1]]

    def least_gain(self, rows: SourceSet) -> int:
        return int(self.least_gains[list(rows)].sum())

    def _earned(self, keys: Array) -> Array:
        return self._worth_from_end.take(keys & (1 << self._bits) - 1)

    def tally(self, rows: SourceSet = ()) -> Tally:
        """Return the count of the votes of these candidates."""
        nobody = Tally(self, (), self._unvoted_keys, np.zeros(self.items[-1] + 1, np.int64))
        return nobody.plus(*rows)


@dataclass(frozen=True)
class Tally:
    """The count for one set of sources."""

    vote: WeightedVote
    rows: SourceSet
    keys: Array
    """Each entry's score and place, packed so that the largest key of an item wins."""
    leaders: Array
    """For each item, the key of its answer; zero if it has none."""

    @cached_property
    def _earned(self) -> Array:
        return self.vote._earned(self.leaders)

    @cached_property
    def value(self) -> int:
        return int(self._earned.sum())

    @cached_property
    def cost(self) -> int:
        return self.vote.cost(self.rows)

    @property
    def answers(self) -> Array:
        """Return each item's answer as an entry, or -1 if it has none."""
        from_end = self.leaders & (1 << self.vote._bits) - 1
        return np.where(from_end > 0, len(self.keys) - from_end, -1)

    def plus(self, *rows: int) -> Tally:
        entries, items, votes = self.vote._claims
        offsets, keys, leaders = self.vote.sources.offsets, self.keys.copy(), self.leaders.copy()
        places = np.array(rows, np.intp)
        own = spans(offsets[places], offsets[places + 1] - offsets[places])
        voted = entries[own]
        np.add.at(keys, voted, votes[own])
        np.maximum.at(leaders, items[own], keys[voted])
        return Tally(self.vote, tuple(sorted(self.rows + rows)), keys, leaders)

    def minus(self, row: int) -> Tally:
        return self.vote.tally(tuple(other for other in self.rows if other != row))

    def gains(self, first: int = 0) -> Array:
        """Return what each candidate from `first` on would add. Ignore it for those in the set."""
        vote, sources = self.vote, self.vote.sources
        start = int(sources.offsets[first])
        entries, items, votes = (each[start:] for each in vote._claims)
        keys = self.keys.take(entries)
        keys += votes
        skipped = np.searchsorted(vote._later_values, start)
        later = vote._later_values[skipped:] - start
        if len(later):
            np.maximum.at(keys, vote._first_values[skipped:] - start, keys[later])
            keys[later] = 0
        np.maximum(keys, self.leaders.take(items), out=keys)
        running = np.zeros(len(keys) + 1, np.int64)
        np.cumsum(vote._earned(keys) - self._earned.take(items), out=running[1:])
        return np.diff(running[sources.offsets[first:] - start])

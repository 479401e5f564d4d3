"""A shard: all claims of some items. Shards follow one another in the order of their items."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, Block
from srcsel.core.entries import Entries
from srcsel.core.rounds import Blocks, DriverBlocks
from srcsel.core.tables import ResultTable

Result = TypeVar("Result")


@dataclass(frozen=True)
class Shard:
    """All claims of some items, with their entries."""

    entries: Entries
    blocks: Blocks
    """Sources have the ids of the whole input; entries are numbered within the shard."""
    probabilities: Array
    """Each entry's probability; empty until a model is applied."""
    labels: Array | None = None
    """For each entry: 1 if a label says that it is true, 0 if false, NaN without a label."""
    first_item: int = 0
    first_entry: int = 0
    """Where it starts in the whole input."""

    @cached_property
    def block(self) -> Block:
        """Return all its claims, in this process."""
        return Block.join(self.blocks.collect(_itself))

    @property
    def labelled(self) -> Array:
        """Return a mask of the items that have a label."""
        if self.labels is None:
            return np.zeros(len(self.entries.item_names), bool)
        return ~np.isnan(self.labels[self.entries.starts])

    def of_items(self, per_item: Array) -> Array:
        """Return its stretch of an array over all the input's items."""
        return per_item[self.first_item : self.first_item + len(self.entries.item_names)]

    def with_sources(self, ids: Array) -> Shard:
        """Return the same entries, with the claims of these sources alone."""
        return replace(self, blocks=DriverBlocks([self.blocks.gather(ids)]))

    def with_entries(self, wanted: Array) -> Shard:
        """Return the shard of the entries in this mask, with entries and items renumbered."""
        rows, block = np.flatnonzero(wanted), self.block.keep_entries(wanted).without_empty()
        return Shard(
            self.entries.take(rows),
            DriverBlocks([replace(block, entries=(np.cumsum(wanted) - 1)[block.entries])]),
            self.probabilities[rows] if len(self.probabilities) else self.probabilities,
            None if self.labels is None else self.labels[rows],
        )

    @staticmethod
    def join(shards: Sequence[Shard]) -> Shard:
        firsts = np.cumsum([0, *(len(shard.entries) for shard in shards)])
        blocks = [shard.block for shard in shards]
        block = Block.from_claims(
            np.concatenate([block.per_claim(block.ids) for block in blocks]),
            np.concatenate([each.entries + firsts[at] for at, each in enumerate(blocks)]),
        )
        labels = [
            np.full(len(shard.entries), np.nan) if shard.labels is None else shard.labels
            for shard in shards
        ]
        return Shard(
            Entries.join([shard.entries for shard in shards]),
            DriverBlocks([block]),
            np.concatenate([shard.probabilities for shard in shards]),
            None if all(np.isnan(each).all() for each in labels) else np.concatenate(labels),
        )


def _itself(block: Block) -> Block:
    return block


class Shards(ABC):
    """All shards of one input, wherever they are held.

    A step is a module-level function `step(shard, *state)`, under the same rules as for blocks.
    """

    @abstractmethod
    def fold(
        self,
        step: Callable[..., Result],
        combine: Callable[[Result, Result], Result],
        *state: object,
    ) -> Result:
        """Return the step's results on all shards, combined associatively and commutatively."""

    @abstractmethod
    def collect(self, step: Callable[..., Result], *state: object) -> list[Result]:
        """Run the step on every shard, and return the results in order."""

    @abstractmethod
    def mapped(self, step: Callable[..., Shard], *state: object) -> Shards:
        """Return what a cheap step makes of each shard; it may run again in every round."""

    @abstractmethod
    def table(self, step: Callable[..., pa.Table], schema: str, *state: object) -> ResultTable:
        """Return the rows that a step makes of each shard. `schema` is in Spark's DDL."""

    @abstractmethod
    def table_and_facts(
        self, step: Callable[..., tuple[pa.Table, Result]], schema: str, *state: object
    ) -> tuple[ResultTable, list[Result]]:
        """Return one round's rows, kept in place of the shards, and its other results."""


@dataclass(frozen=True)
class OneShard(Shards):
    """An input whose entries the driver holds."""

    shard: Shard

    def fold(
        self,
        step: Callable[..., Result],
        combine: Callable[[Result, Result], Result],
        *state: object,
    ) -> Result:
        return step(self.shard, *state)

    def collect(self, step: Callable[..., Result], *state: object) -> list[Result]:
        return [step(self.shard, *state)]

    def mapped(self, step: Callable[..., Shard], *state: object) -> Shards:
        return OneShard(step(self.shard, *state))

    def table(self, step: Callable[..., pa.Table], schema: str, *state: object) -> ResultTable:
        return step(self.shard, *state)

    def table_and_facts(
        self, step: Callable[..., tuple[pa.Table, Result]], schema: str, *state: object
    ) -> tuple[ResultTable, list[Result]]:
        table, facts = step(self.shard, *state)
        return table, [facts]

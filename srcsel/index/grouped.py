"""All claims of an input, behind one type whether they are held by source or by item."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Self

import pyarrow as pa

from srcsel.core.block import Array, Block
from srcsel.core.names import Names
from srcsel.core.shard import Shard, Shards
from srcsel.core.tables import ResultTable
from srcsel.core.text import Texts
from srcsel.index.sampling import Sample
from srcsel.truth.evidence import Discovery
from srcsel.values.scheme import Scheme


@dataclass(frozen=True)
class GroupedClaims(ABC):
    """Claims that rounds can run on. by_source.py and by_item.py are the two ways to hold them."""

    scheme: Scheme
    sources: Names
    shards: Shards
    counts: dict[str, int]
    """How many `claims`, `sources`, `items` and `entries` the whole input has."""
    labelled: int = 0
    """How many items have a label."""
    source_claims: Array | None = None
    source_accuracy: Array | None = None
    """Each source's claim count and accuracy in the whole input, if already worked out."""
    chances: Mapping[str, float] = field(default_factory=dict)
    """By name, the labelled items that `review` drew, with the chance that each had."""

    is_sampled: ClassVar[bool]
    """Whether the driver's items are drawn as a sample, as they are for claims held by item."""

    @abstractmethod
    def sample(self, wanted: Array | None = None) -> Sample:
        """Return items for the driver to hold: all if it can, else drawn from the `wanted` ones."""

    @abstractmethod
    def with_probabilities(self, discovery: Discovery) -> Self:
        """Return these claims with every entry's probability, by what was learned on the sample."""

    @abstractmethod
    def postings(self) -> ResultTable:
        """Return the saved index's table of each entry's sources."""

    def source_figures(self, only: Block | None = None) -> tuple[Array, Array]:
        """Return each source's claims and their mean probability: of all, or `only` of these."""
        assert self.source_claims is not None
        assert self.source_accuracy is not None
        ids = slice(None) if only is None else only.ids
        return self.source_claims[ids], self.source_accuracy[ids]

    @cached_property
    def item_names(self) -> Texts:
        """Every item's name. They are fetched only for side inputs that name items."""
        parts = self.shards.collect(_item_names)
        return parts[0] if len(parts) == 1 else pa.concat_arrays(parts)


def _item_names(shard: Shard) -> Texts:
    return shard.entries.item_names

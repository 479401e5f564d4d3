"""What truth discovery is given and gives back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array, Block
from srcsel.core.entries import Support, best_of_each
from srcsel.core.rounds import Blocks, DriverBlocks
from srcsel.core.text import Texts
from srcsel.truth.model import Model


@dataclass(frozen=True)
class Evidence:
    """The claims, with figures for each entry. An item's entries are next to each other."""

    blocks: Blocks
    source_count: int
    items: Array
    """Each entry's item: ascending from zero, without gaps."""
    attributes: Array
    """Each entry's column of a wide table; zero for a long one."""
    values: Array
    """Equal for entries that have the same value, whatever their item."""
    keys: Texts
    """The text of each of `values`."""
    support: Support | None = None
    labels: Array | None = None
    """1 for a known true entry, 0 for the others of its item, NaN where nothing is known."""
    counted: Array | None = None
    """Each entry's number of claims, where that is known and `blocks` need not hold them."""
    near_fields: tuple[bool, ...] = ()
    """For each field, whether near enough is right. `support` then has the values' closeness."""
    segments: Texts | None = None
    """Each entry's segment, if there are any."""

    @cached_property
    def field_count(self) -> int:
        return len(self.near_fields) or int(self.attributes.max()) + 1

    @cached_property
    def near(self) -> Array:
        """For each entry, whether it is of such a field."""
        return np.isin(self.attributes, np.flatnonzero(self.near_fields))

    @cached_property
    def counts(self) -> Array:
        return self.blocks.claim_counts(len(self.items)) if self.counted is None else self.counted

    @cached_property
    def starts(self) -> Array:
        return np.flatnonzero(np.diff(self.items, prepend=-1))

    @cached_property
    def labelled(self) -> Array:
        """For each item, whether it has a label."""
        if self.labels is None:
            return np.zeros(len(self.starts), bool)
        return ~np.isnan(self.labels[self.starts])

    @cached_property
    def judged(self) -> Array:
        """For each item, 1 if it has several claims. A lone claim tells nothing of its source."""
        return 1.0 * (self.item_sums(self.counts) > 1)

    def places_among(self, texts: Sequence[str]) -> Array:
        """For each entry, the place of its value among these texts, or -1."""
        if not texts:
            return np.full(len(self.items), -1, np.int8)
        places = pc.index_in(self.keys, pa.array(texts, self.keys.type))
        return places.fill_null(-1).to_numpy()[self.values]

    def whole(self) -> Block:
        """All the claims, on the driver."""
        return Block.join(self.blocks.collect(Block.without_empty))

    def on_driver(self) -> Evidence:
        """With the claims as one block, so that no result depends on how they were held."""
        return replace(self, blocks=DriverBlocks([self.whole()]))

    def of_items(self, wanted: Array) -> Evidence:
        """The items where `wanted` is true, with their claims on the driver. Sources keep ids."""
        return self.of_entries(wanted[self.items])

    def of_entries(self, kept: Array) -> Evidence:
        """Return what `of_items` does, for a mask of entries."""
        places = np.cumsum(kept) - 1
        block = Block.join(self.blocks.collect(claims_on, kept))
        support = self.support
        if support is not None:
            links = kept[support.givers] & kept[support.takers]
            givers, takers = places[support.givers[links]], places[support.takers[links]]
            support = Support(givers, takers, support.shares[links])
        return Evidence(
            DriverBlocks([replace(block, entries=places[block.entries])]),
            self.source_count,
            np.cumsum(np.diff(self.items[kept], prepend=-1) > 0) - 1,
            self.attributes[kept],
            self.values[kept],
            self.keys,
            support,
            None if self.labels is None else self.labels[kept],
            near_fields=self.near_fields,
            segments=None if self.segments is None else pc.filter(self.segments, kept),
        )

    def item_sums(self, per_entry: Array) -> Array:
        kind = np.result_type(per_entry, np.int64)
        return np.add.reduceat(per_entry, self.starts, axis=-1, dtype=kind)

    def item_maxima(self, per_entry: Array) -> Array:
        return np.maximum.reduceat(per_entry, self.starts, axis=-1)

    def shares_of(self, per_entry: Array) -> Array:
        """Return each entry's share of its item's sum."""
        return np.asarray(per_entry / np.maximum(self.item_sums(per_entry), 1e-300)[self.items])

    def answers(self, probabilities: Array) -> Array:
        """Return each item's likeliest claimed entry, the first of equals, or -1."""
        return best_of_each(self.items, self.starts, probabilities, self.counts > 0)

    def with_labels(self, probabilities: Array) -> Array:
        if self.labels is None:
            return probabilities
        return np.where(np.isnan(self.labels), probabilities, self.labels)


def claims_on(block: Block, wanted: Array) -> Block:
    return block.keep_entries(wanted).without_empty()


@dataclass(frozen=True)
class Copiers:
    """Source `sources[k]` copies `originals[k]` with probability `probabilities[k]`."""

    sources: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    originals: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    probabilities: Array = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Discovery:
    method: str
    probabilities: Array
    iterations: int = 0
    copiers: Copiers = field(default_factory=Copiers)
    warnings: list[str] = field(default_factory=list)
    model: Model | None = None
    """None where the probabilities were given, or come from a saved index."""
    out_of_fold: Array | None = None
    """With labels: the probabilities, but each labelled item's as found without its own label."""
    rival: Model | None = None
    """The model under the other explanation of sources that share mistakes, if there are any."""
    disputed: int = 0
    """On how many items the two give different answers, before any label is seen."""

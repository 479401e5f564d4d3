"""Draw synthetic claims. Each chunk of sources has its own seed, whichever task draws it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array, Block, spans

COPY_RATE = 0.8
"""The share of its values that a copier copies, as in Dong, Berti-Equille and Srivastava (2009)."""
_CLAIMS_A_CHUNK = 500_000
"""Claims in a chunk. Each has its own random stream, so changing this changes the data."""


def _names(prefix: str, numbers: Array, count: int) -> pa.Array:
    digits = pc.utf8_lpad(pa.array(numbers).cast(pa.string()), len(str(count - 1)), "0")
    return pc.binary_join_element_wise(prefix, digits, "")


@dataclass(frozen=True)
class Recipe:
    """The settings of a synthetic data set, and the methods that draw its tables by chunk."""

    sources: int
    items: int
    values: int
    claims_per_source: float
    error_rate: float
    most_cost: int
    copiers: float
    size_skew: float
    item_skew: float
    with_probabilities: bool
    seed: int

    @property
    def chunk_sources(self) -> int:
        return max(50, int(_CLAIMS_A_CHUNK / min(self.claims_per_source, self.items)))

    @property
    def chunks(self) -> int:
        return -(-self.sources // self.chunk_sources)

    def _random(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *purpose])

    def _ids(self, chunk: int) -> Array:
        return np.arange(
            chunk * self.chunk_sources, min(self.sources, (chunk + 1) * self.chunk_sources)
        )

    def truths(self) -> Array:
        return self._random(0).integers(self.values, size=self.items)

    def cost_array(self, chunk: int) -> Array:
        return self._random(1, chunk).integers(1, self.most_cost + 1, len(self._ids(chunk)))

    def _sizes(self, random: np.random.Generator, count: int) -> Array:
        mean = self.claims_per_source
        if self.size_skew:
            sizes = random.lognormal(np.log(mean) - self.size_skew**2 / 2, self.size_skew, count)
        else:
            sizes = random.normal(mean, mean / 3, count)
        return np.clip(np.rint(sizes), 1, self.items).astype(np.int64)

    def _items(self, random: np.random.Generator, sizes: Array) -> Block:
        """Return distinct items for each source, drawn by popularity."""
        popularity = np.arange(1.0, self.items + 1) ** -self.item_skew
        ladder = np.cumsum(popularity / popularity.sum())
        rows = np.arange(len(sizes))
        drawn, missing = Block.without_claims(rows), sizes
        for _ in range(6):
            fresh = np.searchsorted(ladder[:-1], random.random(missing.sum()))
            drawers = np.append(drawn.per_claim(rows), np.repeat(rows, missing))
            drawn = Block.from_claims(drawers, np.append(drawn.entries, fresh))
            missing = sizes - drawn.sizes
        # Drawing again and again is slow for a source that wants most of the popular items.
        owners, items = [drawn.per_claim(rows)], [drawn.entries.astype(np.int64)]
        for row in np.flatnonzero(missing):
            waits = random.exponential(size=self.items) / popularity
            waits[drawn.entries[drawn.offsets[row] : drawn.offsets[row + 1]]] = np.inf
            owners.append(np.full(missing[row], row))
            items.append(np.argpartition(waits, missing[row] - 1)[: missing[row]])
        return Block.from_claims(np.concatenate(owners), np.concatenate(items))

    def draw(self, chunk: int) -> tuple[Array, Array, Array]:
        """Return each claim's source, its item, and its value's distance from the true one."""
        ids, random = self._ids(chunk), self._random(2, chunk)
        sizes = self._sizes(random, len(ids))
        block = self._items(random, sizes)
        errors = random.normal(
            self.error_rate * sizes, self.error_rate * sizes / 3
        ) + random.random(len(ids))
        rows = block.per_claim(np.arange(len(ids)))
        places = np.empty(block.claims, np.int64)
        places[np.argsort(rows + random.random(block.claims))] = np.arange(block.claims)
        wrong = places - block.offsets[rows] < np.floor(errors)[rows]
        shifts = wrong * random.integers(1, self.values, block.claims)

        copying = random.random(len(ids)) < self.copiers
        copying[0] = False
        originals = np.arange(len(ids))
        originals[copying] = random.choice(np.flatnonzero(~copying), copying.sum())
        taken = spans(block.offsets[originals], sizes[originals])
        rows = np.repeat(np.arange(len(ids)), sizes[originals])
        own = (random.random(len(rows)) < self.error_rate) * random.integers(
            1, self.values, len(rows)
        )
        shifts = np.where(
            copying[rows] & (random.random(len(rows)) >= COPY_RATE), own, shifts[taken]
        )
        return ids[rows], block.entries[taken].astype(np.int64), shifts

    def probabilities(self, items: Array, shifts: Array) -> Array:
        """Return each claim's probability: .55 to .95 if it is true, else a part of the rest."""
        true = self._random(3).uniform(0.55, 0.95, self.items)[items]
        false = (1 - true) * shifts * 2 / (self.values * (self.values - 1))
        return np.round(np.where(shifts == 0, true, false), 9)

    def claims(self, chunk: int) -> pa.Table:
        sources, items, shifts = self.draw(chunk)
        columns = {
            "source": _names("s", sources, self.sources),
            "item": _names("i", items, self.items),
            "value": _names("v", (self.truths()[items] + shifts) % self.values, self.values),
        }
        if self.with_probabilities:
            columns["probability"] = self.probabilities(items, shifts)
        return pa.table(columns)

    def costs(self, chunk: int) -> pa.Table:
        return pa.table(
            {"source": _names("s", self._ids(chunk), self.sources), "cost": self.cost_array(chunk)}
        )

    def gold(self, _chunk: int) -> pa.Table:
        items = _names("i", np.arange(self.items), self.items)
        return pa.table({"item": items, "value": _names("v", self.truths(), self.values)})


def chunk_numbers(batches: Iterable[pa.RecordBatch]) -> Iterator[dict[str, int]]:
    """Yield a record for each chunk number in the batches' `id` column."""
    return ({"bucket": at, "value": at} for batch in batches for at in batch["id"].to_pylist())

"""Which sources a waterfall may ask, and at what price."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.errors import InputError, counted
from srcsel.core.notes import Notes
from srcsel.index import matching
from srcsel.index.index import Index
from srcsel.plan.plan import Price
from srcsel.read.side_inputs import Keyed
from srcsel.waterfall.subsets import best_trades

MOST_SOURCES = 30
"""The search's beam is 12 subsets wide at this many. A narrower one would miss good orders."""


@dataclass(frozen=True)
class PriceList:
    """The sources that a waterfall may ask, with their prices."""

    ids: Array
    """The sources' ids in the index, ascending."""
    sources: list[str]
    prices: tuple[Price, ...]


def price_list(index: Index, table: Keyed[Array], notes: Notes) -> PriceList:
    """Return the sources' prices from the user's table, for at most `MOST_SOURCES` sources."""
    names, places = index.sources.names, matching.find(index.sources, table, "source", notes)
    amounts = matching.one_number_each(table, places, names, "price")
    if len(missing := np.flatnonzero(np.isnan(amounts))):
        raise InputError(
            f"{table.label} has no price for {counted(len(missing), 'source')}: "
            f"{matching.examples(names, missing)}. Add them; a free one has the price 0."
        )
    assert table.per_hit is not None
    by_hit, by_call = (places[(places >= 0) & each] for each in (table.per_hit, ~table.per_hit))
    if len(torn := np.intersect1d(by_hit, by_call)):
        raise InputError(
            f"{table.label} charges {matching.examples(names, torn)} both by call and by hit."
        )
    ids = np.arange(len(names))
    if len(ids) > MOST_SOURCES:
        right = index.sample.blocks.per_source(
            Block.totals, len(ids), index.discovery.probabilities
        )
        ids = np.sort(best_trades(amounts, right, MOST_SOURCES))
        notes.warnings.append(
            f"Of {len(names):,} sources, only the {MOST_SOURCES} that give the most right answers "
            "for their price were considered. All of them helped to judge the answers."
        )
    prices = (Price(float(amounts[at]), bool(at in by_hit)) for at in ids)
    return PriceList(ids, names.take(ids).to_pylist(), tuple(prices))

"""Made-up sources with known truth, as arrays and as tables."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd

from srcsel.accuracy.buyer import Buyer
from srcsel.core.block import Block
from srcsel.core.entries import Entries
from srcsel.core.goals import Budget, Share
from srcsel.core.names import Names
from srcsel.core.rounds import DriverBlocks
from srcsel.core.shard import Shard
from srcsel.core.text import texts
from srcsel.coverage.costs import exact_costs
from srcsel.coverage.objective import Search
from srcsel.index.by_source import ClaimsBySource
from srcsel.index.index import Index
from srcsel.values.scheme import Scheme

SCHEME = Scheme("source", ["item"], ["value"], "text", [], "none")


@dataclass(frozen=True)
class Market:
    said: np.ndarray
    """A row a source and a column an item; -1 for no claim."""
    truth: np.ndarray

    def claims(self):
        sources, items = np.nonzero(self.said >= 0)
        return pd.DataFrame(
            {
                "source": [f"s{at:03}" for at in sources],
                "item": [f"i{at:05}" for at in items],
                "value": [f"v{at:05}" for at in self.said[sources, items]],
            }
        )

    def gold(self, count=None):
        return {f"i{at:05}": f"v{value:05}" for at, value in enumerate(self.truth[:count])}

    def index(self, labelled=(), given=None):
        sources, items = np.nonzero(self.said >= 0)
        pairs, entries = np.unique(items << 32 | self.said[sources, items], return_inverse=True)
        items, values = np.divmod(pairs, 2**32)
        claimed, places = np.unique(items, return_inverse=True)
        keys = texts([f"v{value:05}" for value in values])
        own = Entries(texts([f"i{at:05}" for at in claimed]), places, 0 * places, keys, keys)
        blocks = DriverBlocks([Block.from_claims(sources, entries)])
        labels = np.where(np.isin(items, labelled), values == self.truth[items], np.nan)
        labels = labels if len(labelled) else None
        names = Names(texts([f"s{at:03}" for at in range(len(self.said))]))
        shard = Shard(own, blocks, np.array(given or [], float), labels)
        return Index.of(ClaimsBySource.of(SCHEME, names, shard), "given" if given else "auto")


def market(seed, accuracies, items=300, values=3, fill=1.0, shared_values=True):
    """Independent sources. Without `shared_values`, each item has values of its own."""
    random, shape = np.random.default_rng(seed), (len(accuracies), items)
    truth = random.integers(values, size=items)
    is_right = random.random(shape) < np.array(accuracies)[:, None]
    said = np.where(is_right, truth, (truth + random.integers(1, values, shape)) % values)
    offsets = 0 if shared_values else values * np.arange(items)
    return Market(np.where(random.random(shape) < fill, said + offsets, -1), truth + offsets)


def buyer(index, costs=None, budget=None, accuracy=None, include=(), exclude=(), **search):
    costs = np.ones(len(index.sources.names)) if costs is None else np.array(costs, float)
    goal = Budget(Decimal(str(budget))) if accuracy is None else Share(Decimal(str(accuracy)))
    listed = np.array(include, np.int64), np.array(exclude, np.int64)
    weights = index.sample.weights
    return Buyer(index, weights, exact_costs(costs), *listed, "accuracy", goal, Search(**search))

"""A shard's rows of the result tables, and its items that a report shows."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, offsets_of, spans
from srcsel.core.shard import Shard
from srcsel.core.summary import Summary
from srcsel.core.text import Texts
from srcsel.estimate.weighing import Weighing
from srcsel.index.index import VALUES_SCHEMA

PROVIDED_SCHEMA = f"{VALUES_SCHEMA}, sources array<string>"
MOST_ITEMS = 50
"""The most items of a kind that a report lists."""
DOUBT = 0.7
"""A value below this is less than about twice as likely as all the others together."""

Ranked = tuple[int, list[tuple[float, Summary]]]
"""How many items there are of a kind, and the first of them, each with its sorting key."""


def provided(bought: Shard, weighing: Weighing) -> Array:
    """Return a mask of the queried entries that the shard's sources claim."""
    return (bought.block.claim_counts(len(bought.entries)) > 0) & weighing.asked(bought)


def provided_values(bought: Shard, weighing: Weighing, ids: Array, names: Texts) -> pa.Table:
    """Return the values that the sources with these ids and names give for each item, and who
    does."""
    entries, block = bought.entries, bought.block
    table = entries.table(bought.probabilities, np.flatnonzero(provided(bought, weighing)))
    offsets, rows = block.by_entry(len(entries))
    wanted = table["entry"].to_numpy()
    sizes = np.diff(offsets)[wanted]
    sources = names.take(np.searchsorted(ids, block.ids)[rows[spans(offsets[wanted], sizes)]])
    return table.drop_columns("entry").append_column(
        "sources", pa.LargeListArray.from_arrays(offsets_of(sizes), sources)
    )


def weak_items(bought: Shard, weighing: Weighing) -> dict[str, Ranked]:
    """Return the items whose likeliest value the selection lacks, and those where it is unsure."""
    entries, probabilities, weighed = bought.entries, bought.probabilities, weighing.weigh(bought)
    best = entries.most_probable(probabilities, weighed.asked)
    got = entries.most_probable(probabilities, provided(bought, weighing))
    others = weighed.asked.copy()
    others[best[best >= 0]] = False
    second = entries.most_probable(probabilities, others)
    uncovered = (best >= 0) & ((got < 0) | (probabilities[got] < probabilities[best]))
    doubtful = (best >= 0) & (probabilities[best] < DOUBT)
    worth = (weighed.weights + weighed.held_out)[best]

    def value(entry: int) -> tuple[str, float] | None:
        return (
            None if entry < 0 else (entries.spellings[entry].as_py(), float(probabilities[entry]))
        )

    def row(at: int, other: Array) -> Summary:
        name = entries.item_names[at].as_py()
        return {"item": name, "best": value(best[at]), "other": value(other[at])}

    def ranked(wanted: Array, key: Array, other: Array) -> Ranked:
        items = np.flatnonzero(wanted)
        shown = items[np.argsort(key[items], kind="stable")[:MOST_ITEMS]]
        return len(items), [(float(key[at]), row(at, other)) for at in shown]

    return {
        "uncovered": ranked(uncovered, -worth, got),
        "doubtful": ranked(doubtful, probabilities[best], second),
    }

"""Between the index's text and truth discovery's arrays."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, Block
from srcsel.core.entries import Entries
from srcsel.core.rounds import Blocks
from srcsel.core.text import map_distinct, numbered
from srcsel.index.index import Index
from srcsel.truth.accuracy import mean_probability, sizes_of
from srcsel.truth.evidence import Evidence
from srcsel.truth.similarity import by_number, by_words, find_support
from srcsel.values.normalize import words
from srcsel.values.scheme import Scheme


def evidence_of(
    scheme: Scheme,
    entries: Entries,
    blocks: Blocks,
    source_count: int,
    labels: Array | None,
    to_fit: bool = True,
) -> Evidence:
    """Only fitting needs equal values of different items to have one number."""
    keys, values = numbered(entries.keys) if to_fit else (entries.keys, np.arange(len(entries)))
    evidence = Evidence(
        blocks, source_count, entries.items, entries.attributes, values, None, labels, keys
    )
    if scheme.similarity == "none":
        return evidence
    if scheme.similarity == "words":
        links, compared = by_words, map_distinct(entries.spellings, words)
    else:
        links, compared = by_number, scheme.as_numbers(entries.keys, entries.spellings)
    support = find_support(links, compared.to_pylist(), evidence.starts, evidence.counts)
    return replace(evidence, support=support)


def source_table(index: Index, only: Block | None = None) -> pa.Table:
    """Claims, accuracy (the mean probability of its values) and whom each source probably copies.

    `only` are some sources with all their claims.
    """
    names, beliefs = index.sources.names, index.beliefs
    ids = np.arange(len(names)) if only is None else only.ids
    if index.source_figures is not None:
        claims, accuracy = (figures[ids] for figures in index.source_figures)
    elif only is not None:
        claims, accuracy = only.sizes, mean_probability(only, beliefs.probabilities)
    else:
        claims = index.blocks.per_source(sizes_of, len(names))
        accuracy = index.blocks.per_source(mean_probability, len(names), beliefs.probabilities)
    copiers = beliefs.copiers
    honest = ~np.isin(ids, copiers.sources)
    rows = pa.array(np.searchsorted(copiers.sources, ids), mask=honest)
    return pa.table(
        {
            "source": names if only is None else names.take(ids),
            "claims": claims.astype(np.int64),
            "accuracy": np.round(accuracy, 9),
            "copies": names.take(copiers.originals).take(rows),
            "copy_probability": pa.array(np.round(copiers.probabilities, 9)).take(rows),
        }
    )

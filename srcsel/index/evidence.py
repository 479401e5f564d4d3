"""Between the index's text and truth discovery's arrays."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from srcsel.core.block import Array
from srcsel.core.entries import Entries
from srcsel.core.rounds import Blocks
from srcsel.core.shard import Shard
from srcsel.core.text import map_distinct, numbered
from srcsel.index.nearness import near_support
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import Model
from srcsel.truth.scoring import apply
from srcsel.values.normalize import words
from srcsel.values.scheme import Scheme
from srcsel.values.similarity import by_number, by_words, find_support


def evidence_of(
    scheme: Scheme,
    entries: Entries,
    blocks: Blocks,
    source_count: int,
    labels: Array | None,
    to_fit: bool = True,
) -> Evidence:
    """Return the entries and their claims as the arrays that truth discovery takes.

    With `to_fit`, equal values of different items get one number, which only fitting needs.
    """
    keys, values = numbered(entries.keys) if to_fit else (entries.keys, np.arange(len(entries)))
    evidence = Evidence(
        blocks, source_count, entries.items, entries.attributes, values, keys, None, labels
    )
    if entries.segments is not None:
        evidence = replace(evidence, segments=entries.segments.take(entries.items))
    if scheme.is_wide or scheme.compare:
        evidence = replace(evidence, near_fields=tuple(map(bool, scheme.kinds)))
    if scheme.compare:
        counts = evidence.counts if blocks.claims else np.ones(len(entries))
        return replace(evidence, support=near_support(scheme, entries, counts))
    if scheme.similarity == "none":
        return evidence
    if scheme.similarity == "words":
        links, compared = by_words, map_distinct(entries.spellings, words)
    else:
        links, compared = by_number, scheme.as_numbers(entries.keys, entries.spellings)
    support = find_support(links, compared.to_pylist(), evidence.starts, evidence.counts)
    return replace(evidence, support=support)


def evidence_in(shard: Shard, scheme: Scheme, source_count: int) -> Evidence:
    return evidence_of(scheme, shard.entries, shard.blocks, source_count, shard.labels)


def probabilities_in(shard: Shard, scheme: Scheme, source_count: int, model: Model | None) -> Array:
    """Return each entry's probability by the model, or else as given. Labels override both."""
    if model is not None:
        found = evidence_of(
            scheme, shard.entries, shard.blocks, source_count, shard.labels, to_fit=False
        )
        return apply(model, found)
    if shard.labels is None:
        return shard.probabilities
    return np.where(np.isnan(shard.labels), shard.probabilities, shard.labels)

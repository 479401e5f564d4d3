"""Trust by segment: an offset to each source's weight, drawn toward none by empirical Bayes.

With A the source's accuracy in the claim's field, and p the chance that the claim is right, one
Newton step gives the offset in log odds, r / v. Only its real share is kept:

    r = Σ (p - A),   v = Σ A(1 - A),   q = Σ (p - A)²,   over its claims in the segment
    offset = r / v · s / (s + max(q, v) / v²),   s = Σ (r² - q) / Σ v²,   over all of those

So where segments differ only by chance, s is about zero, and they do no harm.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from srcsel.core.block import Array, Block
from srcsel.core.text import mask, numbered
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import Model, rounded
from srcsel.truth.scoring import by_column

_MOST_OFFSETS = 5_000_000
"""Sources times segments. Beyond this, few sources have enough claims in a segment."""


def with_offsets(
    model: Model, evidence: Evidence, sources: Block, targets: Array, emphasis: Array
) -> Model:
    """Return the model with offsets that fit `targets`. Its source k is the block's k-th.

    `emphasis` says what each item counts for.
    """
    if evidence.segments is None:
        return model
    names, segments = numbered(evidence.segments)
    if len(names) * len(sources) > _MOST_OFFSETS:
        return model
    counted, fields = emphasis[evidence.items], evidence.attributes
    hits, claims = (
        by_column(sources, fields, evidence.field_count, each)
        for each in (counted * targets, counted)
    )
    entries, rows = sources.entries, sources.per_claim(np.arange(len(sources)))
    usual = (hits / np.maximum(claims, 1e-9))[fields[entries], rows]
    errors, cells = targets[entries] - usual, rows * len(names) + segments[entries]
    own = counted[entries] * mask(pc.not_equal(names, ""))[segments[entries]]
    r, v, q = (
        np.bincount(cells, each, len(sources) * len(names)).reshape(len(sources), len(names))
        for each in (own * errors, own * usual * (1 - usual), (own * errors) ** 2)
    )
    if (spread := (r**2 - q).sum() / max((v**2).sum(), 1e-9)) <= 0:
        return model
    offsets = r * v * spread / (spread * v**2 + np.maximum(q, v) + 1e-9) * model.voices[:, None]
    return replace(model, segments=tuple(names.to_pylist()), offsets=rounded(offsets))

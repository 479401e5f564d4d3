"""A plan for some selected sources."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from srcsel.core.block import Block
from srcsel.core.entries import Entries
from srcsel.plan.drift import count_sources
from srcsel.plan.plan import Plan
from srcsel.read.reading import Reading
from srcsel.truth.model import Model
from srcsel.values.scheme import Scheme


def plan_of(
    sources: Sequence[str],
    model: Model,
    reading: Reading,
    scheme: Scheme,
    entries: Entries,
    claims: Block,
) -> Plan:
    """Return a plan. `sources[k]` is the model's source k and the k-th of `claims`.

    `claims` are on `entries`, which may be a sample of whole items.
    """
    own = Block(np.arange(len(sources)), claims.offsets, claims.entries)
    return Plan(
        list(sources), model, reading, scheme, count_sources(scheme, entries, own, len(sources))
    )

"""Voting: a value's probability is its share of its item's claims."""

import numpy as np

from srcsel.core.block import Array
from srcsel.truth.evidence import Evidence


def vote(evidence: Evidence) -> Array:
    claims = evidence.item_sums(evidence.counts)[evidence.items]
    return evidence.with_labels(evidence.counts / np.maximum(claims, 1))

"""Voting: a value's probability is its share of its item's claims."""

import numpy as np

from srcsel.truth.evidence import Discovery, Evidence
from srcsel.truth.model import Model


def vote(evidence: Evidence) -> Discovery:
    claims = evidence.item_sums(evidence.counts)[evidence.items]
    ones = np.broadcast_to(1.0, evidence.source_count)
    model = Model("vote", ones[:, None], ones, unseen_weight=1.0)
    shares = evidence.counts / np.maximum(claims, 1)
    blind = None if evidence.labels is None else shares
    return Discovery("vote", evidence.with_labels(shares), model=model, out_of_fold=blind)

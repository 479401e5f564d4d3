"""Warn when labels show that the value which most sources give is often wrong."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array
from srcsel.truth.evidence import Evidence
from srcsel.truth.representation import representation

_WORTH_A_WARNING = 0.2
"""A stated limit, as a share of all the items."""
_LEAST_CASES = 3
"""Unless fewer labels are all there is."""


def contradiction(evidence: Evidence, out_of_fold: Array) -> list[str]:
    """Labels may have been picked for being hard. So the share of such items is taken to be what
    the model expects over all items, plus the mean of its errors on the labelled ones."""
    assert evidence.labels is not None
    counts, sums = evidence.counts, evidence.item_sums
    leads = (counts == evidence.item_maxima(counts)[evidence.items]) & (counts > 1)
    clear = sums(leads) == 1
    checked = clear & evidence.labelled
    wrong = checked & (sums(leads & (evidence.labels == 1)) == 0)
    expected = clear * (1 - sums(leads * out_of_fold))
    share = expected.mean() + (representation(evidence, out_of_fold) * (wrong - expected)).sum()
    if wrong.sum() < np.clip(checked.sum(), 1, _LEAST_CASES) or share < _WORTH_A_WARNING:
        return []
    return [
        f"The labels contradict what most sources say on {wrong.sum():,} of {checked.sum():,} "
        "labelled items that have a leading value. Many sources may be wrong together, or the "
        "labels may be written differently from the claims."
    ]

"""Warnings that the answers of truth discovery may be wrong in bulk."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array
from srcsel.truth.calibration import representation
from srcsel.truth.evidence import Discovery, Evidence

_DISPUTED_SHARE = 0.02
"""The share of items on which rival models must differ: less would not change a purchase."""
_CONTRADICTED_SHARE = 0.2
"""A stated limit, as a share of all the items."""
_LEAST_CASES = 3
"""Fewer labelled cases than this may be chance."""


def misgivings(evidence: Evidence, discovery: Discovery) -> list[str]:
    """Return warnings if labels contradict the majority, or rivals differ and few labels choose."""
    found, items, disputed = [], len(evidence.starts), discovery.disputed
    if discovery.out_of_fold is not None:
        found = _contradiction(evidence, discovery.out_of_fold)
    choosing = evidence.labelled.sum() * disputed / items
    if disputed >= _DISPUTED_SHARE * items and choosing < _LEAST_CASES:
        found.append(
            "The claims have two explanations: some sources that agree may all be right, or may "
            f"copy one feed. The two give different answers on {disputed:,} of {items:,} items. "
            "Only labels can choose between them: `srcsel review` lists the items to check."
        )
    return found


def _contradiction(evidence: Evidence, out_of_fold: Array) -> list[str]:
    """Return a warning if the value that most sources give is often wrong.

    Labels may have been picked for being hard. So the share of such items is taken to be what the
    model expects over all items, plus the mean of its errors on the labelled ones.
    """
    assert evidence.labels is not None
    counts, sums = evidence.counts, evidence.item_sums
    leads = (counts == evidence.item_maxima(counts)[evidence.items]) & (counts > 1)
    clear = sums(leads) == 1
    checked = clear & evidence.labelled
    wrong = checked & (sums(leads & (evidence.labels == 1)) == 0)
    expected = clear * (1 - sums(leads * out_of_fold))
    share = expected.mean() + (representation(evidence, out_of_fold) * (wrong - expected)).sum()
    if wrong.sum() < np.clip(checked.sum(), 1, _LEAST_CASES) or share < _CONTRADICTED_SHARE:
        return []
    return [
        f"The labels contradict what most sources say on {wrong.sum():,} of {checked.sum():,} "
        "labelled items that have a leading value. Many sources may be wrong together, or the "
        "labels may be written differently from the claims."
    ]

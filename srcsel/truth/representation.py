"""Which items the labelled ones speak for. Labels that `review` picked are no random sample."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array
from srcsel.truth.evidence import Evidence

_BANDS = 5
"""Five strata remove about 90% of the bias from one variable (Cochran, 1968)."""


def representation(evidence: Evidence, probabilities: Array) -> Array:
    """For each item, the share of all items that it stands for; 0 if it has no label.

    Post-stratification by the probability of the item's answer, found without its label. The shares
    add up to less than 1 if some band has no label.
    """
    sureness, labelled = evidence.item_maxima(probabilities), evidence.labelled
    bands = np.searchsorted(np.quantile(sureness, np.arange(1, _BANDS) / _BANDS), sureness)
    sizes, known = np.bincount(bands), np.bincount(bands, labelled)
    return np.asarray(labelled * (sizes / np.maximum(known, 1))[bands] / len(bands))

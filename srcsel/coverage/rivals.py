"""The round that finds the strongest sources left out."""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array, Block


def strongest(block: Block, weights: Array, selected: Array, count: int) -> list[tuple[int, int]]:
    """Return (-contribution, id) of the block's best unselected sources."""
    contributions = np.where(np.isin(block.ids, selected), 0, block.totals(weights))
    rows = np.flatnonzero(contributions >= max(1, np.sort(contributions)[-count:][:1].sum()))
    rows = rows[np.argsort(-contributions[rows], kind="stable")[:count]]
    return list(zip((-contributions[rows]).tolist(), block.ids[rows].tolist(), strict=True))

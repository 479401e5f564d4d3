"""Which spellings a rule merged that `text` would have kept apart."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.text import Texts, fold_all, mask

_EXAMPLES = 3


@dataclass(frozen=True)
class Merges:
    """A count of the entries whose spellings were merged, with examples."""

    entries: int = 0
    """How many entries have several spellings."""
    examples: tuple[tuple[str, str], ...] = ()
    """The first by code point, of (another spelling, the usual one)."""

    @staticmethod
    def of(ids: Array, spellings: Texts, usual: Texts) -> Merges:
        """Return the merges, where spelling k is of entry `ids[k]`, usually spelled
        `usual[ids[k]]`."""
        rows = np.flatnonzero(np.bincount(ids)[ids] > 1)
        others, usuals = spellings.take(rows), usual.take(ids[rows])
        differ = mask(pc.not_equal(others, usuals))
        rows, others, usuals = rows[differ], pc.filter(others, differ), pc.filter(usuals, differ)
        differ = mask(pc.not_equal(fold_all(others), fold_all(usuals)))
        if not differ.any():
            return Merges()
        pairs = pa.table({"other": others, "usual": usuals}).filter(differ)
        pairs = pairs.group_by(["other", "usual"], use_threads=False).aggregate([])
        order = [("other", "ascending"), ("usual", "ascending")]
        first = pairs.take(pc.select_k_unstable(pairs, _EXAMPLES, order)).to_pylist()
        examples = tuple(sorted((each["other"], each["usual"]) for each in first))
        return Merges(int(np.count_nonzero(np.bincount(ids[rows[differ]]))), examples)

    @staticmethod
    def total(parts: Iterable[Merges]) -> Merges:
        parts = list(parts)
        examples = sorted({pair for part in parts for pair in part.examples})[:_EXAMPLES]
        return Merges(sum(part.entries for part in parts), tuple(examples))

    def to_json(self) -> dict[str, Any]:
        return {"merged": self.entries, "merged_examples": list(map(list, self.examples))}

"""The decisions by which a value's spelling becomes its key."""

from __future__ import annotations

from dataclasses import dataclass

import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.text import Texts, blank, fold, fold_all, mask, texts
from srcsel.values.normalize import normalized


@dataclass(frozen=True)
class Scheme:
    """How the claims were read. Queries, gold and labels are read the same way."""

    source_column: str
    item_columns: list[str]
    value_columns: list[str]
    normalize: str
    null_values: list[str]
    similarity: str
    decimal: str = "."

    @property
    def is_wide(self) -> bool:
        return len(self.value_columns) > 1

    def is_claim(self, values: Texts) -> Array:
        filled = ~blank(values)
        if self.null_values:
            nulls = texts([fold(text) for text in self.null_values])
            filled &= ~mask(pc.is_in(fold_all(values), nulls))
        return filled

    def keys(self, values: Texts) -> Texts:
        return normalized(values, self.normalize, self.decimal)

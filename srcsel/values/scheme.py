"""The decisions by which a value's spelling becomes its key."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.text import Texts, blank, cell_text, fold, fold_all, mask, texts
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

    @property
    def format_version(self) -> int:
        """The oldest format of an index whose readers all make the same keys."""
        return 1

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @staticmethod
    def from_json(stored: dict[str, Any]) -> Scheme:
        """Raises ValueError, KeyError or TypeError if `stored` is damaged."""
        return Scheme(**stored)

    def dialects_of(self, sources: Texts) -> Array:
        """For each source, which way it writes what reads two ways. Most have dialect 0."""
        return np.zeros(len(sources), np.int32)

    def keys(
        self, values: Texts, attributes: Array | None = None, dialects: Array | None = None
    ) -> Texts:
        """`attributes` are places in `value_columns`. None stands for zeros."""
        return normalized(values, self.normalize, self.decimal)

    def key(self, value: object, source: str | None = None, attribute: int = 0) -> str | None:
        """The key of one cell of any type, or None if it is no claim."""
        cell = texts([cell_text(value)])
        return str(self.keys(cell)[0].as_py()) if self.is_claim(cell)[0] else None

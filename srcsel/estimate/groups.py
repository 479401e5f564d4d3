"""The fields and segments by which figures are broken down."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.entries import Entries
from srcsel.core.summary import Summary
from srcsel.core.text import texts
from srcsel.estimate.estimator import Estimator
from srcsel.estimate.trial import Trial
from srcsel.index.index import Index

_MOST_SEGMENTS = 250
"""About as many as there are countries. Smaller ones count only in the totals."""


@dataclass(frozen=True)
class Groups:
    """Arrays by group have a place for each field or segment, and a last one for all of them."""

    fields: list[str]
    """Empty for a table of one field."""
    segments: list[str]

    @staticmethod
    def of(index: Index) -> Groups:
        scheme, segments = index.scheme, index.sample.entries.segments
        sizes = Counter(filter(None, [] if segments is None else segments.to_pylist()))
        largest = sorted(name for name, _ in sizes.most_common(_MOST_SEGMENTS))
        return Groups(scheme.value_columns if scheme.is_wide else [], largest)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.fields) + 1, len(self.segments) + 1

    def places(self, entries: Entries) -> tuple[Array, Array]:
        """Return each item's field and segment. An item that has none gets the last place."""
        fields, count = entries.attributes[entries.starts].astype(np.int64), len(self.segments)
        if entries.segments is None:
            return fields, np.zeros(len(fields), np.int64)
        return fields, pc.index_in(entries.segments, texts(self.segments)).fill_null(
            count
        ).to_numpy()

    def sums(
        self, places: tuple[Array, Array], figures: Array, rows: Array | int = 0, count: int = 1
    ) -> Array:
        """Return the figures' sums for each of `count` rows, each field and each segment."""
        cells = (rows * self.shape[0] + places[0]) * self.shape[1] + places[1]
        found = np.bincount(cells, figures, count * self.shape[0] * self.shape[1]).reshape(
            count, *self.shape
        )
        found[:, -1] = found.sum(axis=1)
        found[:, :, -1] = found.sum(axis=2)
        return found

    def estimates(self, trial: Trial, answers: Array, optimism: float) -> Summary:
        """Return `by_field` and `by_segment` of `summary["accuracy"]`."""
        fields, segments = self.places(trial.entries)

        def each(names: list[str], places: Array) -> Iterator[tuple[str, Summary]]:
            for at, name in enumerate(names):
                if (own := places == at).any():
                    weights = trial.weights * own / trial.weights[own].sum()
                    found = Estimator(replace(trial, weights=weights, checked=trial.checked & own))(
                        answers, optimism
                    )
                    yield name, {"expected": found.expected, "low": found.low, "high": found.high}

        return {
            "by_field": dict(each(self.fields, fields)),
            "by_segment": dict(each(self.segments, segments)),
        }

"""The one scan of the claims: each chunk of rows becomes one row of integers and distinct texts.

Moving rows one by one between the JVM and Python costs several times what all the rest does. So a
chunk is packed where it is read, and its cells are judged once for each distinct text.
A spelling is an (item, value as written, probability); where rows repeat, a chunk lists it once.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array, Block, compact
from srcsel.core.errors import quoted
from srcsel.core.names import joined
from srcsel.core.notes import MOST_REJECTED
from srcsel.core.text import (
    TEXT,
    ArrowColumn,
    Texts,
    as_number_text,
    as_text,
    blank,
    fold_all,
    mask,
    texts,
    trim,
    whole,
)
from srcsel.engine.records import Record
from srcsel.index.chunks import chunks_of
from srcsel.index.encoding import Codes, among, combinations, encoded, encoded_if_repeating, per_row
from srcsel.values.kinds.point import joined_points
from srcsel.values.numbers import read_numbers
from srcsel.values.scheme import Scheme
from srcsel.values.survey import Survey

CHUNK_ROWS = 2_000_000
"""Rows in a chunk. Measured: their cells take under 100 MB, and larger chunks are no faster."""
FEW_NAMES = 10_000
"""Up to this many sources or items count as few.

With more sources, or fewer items, a sample of a million claims says too little about them.
"""
MOST_FIELDS = 1_000
"""In a long table. With more, the column is probably not one of fields."""
_SAMPLED_NAMES = 500
"""Names sampled from each chunk. They cut its claims into ranges even to a few percent."""


@dataclass(frozen=True)
class Runs:
    """Claims by source: the next `sizes[i]` of `claimed` are by `names[i]`."""

    names: pa.Array
    sizes: Array
    claimed: Array

    @staticmethod
    def of(names: pa.Array, sources: Array, claimed: Array) -> Runs:
        """Return the claims grouped by source, where claim k is by `names[sources[k]]`."""
        if (sources[1:] < sources[:-1]).any():
            block = Block.from_claims(sources, claimed)
            return Runs(names.take(block.ids), compact(block.sizes), compact(block.entries))
        sizes = np.bincount(sources, minlength=len(names))
        return Runs(pc.filter(names, sizes > 0), compact(sizes[sizes > 0]), compact(claimed))


@dataclass(frozen=True)
class ChunkFacts:
    """What the driver needs to know of a chunk."""

    claims: int
    sampled_names: Texts
    sampled_items: Texts
    sources: Texts | None
    items: Texts | None
    """The names of the chunk's sources and items. Each is None if they are not few."""
    survey: Survey
    malformed: pa.Table
    malformed_count: int
    nowhere: int
    """How many cells stand for no value of their kind, as the point 0,0 does."""


def _if_few(names: ArrowColumn) -> Texts | None:
    for some in (names[: 4 * FEW_NAMES], names):
        if len(distinct := pc.unique(some)) > FEW_NAMES:
            return None
    return distinct


def _by_field(table: pa.Table, scheme: Scheme) -> list[tuple[Texts, Codes]]:
    """Return a long table's values as a column for each field, empty in the other fields' rows."""
    names, codes = encoded(table["field"])
    fields = (
        pc.index_in(fold_all(trim(as_text(names))), fold_all(texts(scheme.value_columns)))
        .fill_null(-1)
        .to_numpy()[codes]
    )
    cells = (as_number_text if scheme.reads_numbers else as_text)(whole(table["value0"]))
    found: list[tuple[Texts, Codes]] = []
    for at in range(len(scheme.value_columns)):
        own, places = encoded(pc.filter(cells, fields == at))
        rows = np.full(len(table), len(own) - 1, np.int32)
        rows[fields == at] = places
        found.append((own, rows))
    return found


@dataclass(frozen=True)
class FieldLister:
    """Turns tables of claims into a record of the names in their column of fields."""

    names = ("fields",)

    def __call__(self, tables: Iterable[tuple[str, pa.Table]]) -> Iterator[Record]:
        for _, table in tables:
            found = trim(as_text(encoded(table["field"])[0])).drop_null()
            yield {"bucket": 0, "fields": found[: MOST_FIELDS + 1].to_pylist()}


@dataclass(frozen=True)
class Packer:
    """Turns tables of claims into rows of `CHUNK_SCHEMA`, one for each chunk."""

    scheme: Scheme
    decimal_mark: str | None
    keep_malformed: bool
    names = ("facts", "spellings", "runs")

    def __call__(self, tables: Iterable[tuple[str, pa.Table]]) -> Iterator[Record]:
        for chunk in chunks_of(tables, max(1, CHUNK_ROWS // len(self.scheme.value_columns))):
            spellings, runs, survey, bad, problems, nowhere = self._pack(
                chunk.table, chunk.labels[0]
            )
            shown = np.flatnonzero(bad)[: MOST_REJECTED + 1 if self.keep_malformed else 10]
            malformed = chunk.malformed(shown, problems)
            claims = len(runs.claimed)
            sampled = np.arange(0, claims, max(1, claims // _SAMPLED_NAMES))
            sample = runs.names.take(np.searchsorted(np.cumsum(runs.sizes), sampled, "right"))
            items = whole(spellings["item"].take(runs.claimed[sampled]))
            few = _if_few(runs.names), _if_few(spellings["item"])
            faults = malformed, int(bad.sum()), nowhere
            facts = ChunkFacts(claims, sample, items, *few, survey, *faults)
            yield {"bucket": 0, "facts": facts, "spellings": spellings, "runs": runs}

    def _probabilities(self, table: pa.Table, label: str) -> tuple[Array, Array, Array]:
        """Return the distinct probabilities, which of them are unreadable, and each row's."""
        if "probability" not in table.column_names:
            return np.array([np.nan]), np.array([False]), np.zeros(len(table), np.int32)
        cells, codes = encoded(table["probability"])
        if pa.types.is_float64(cells.type):
            return cells.to_numpy(zero_copy_only=False) + 0.0, np.zeros(len(cells), bool), codes
        read = read_numbers(as_number_text(cells), label, self.decimal_mark, True, fractions=True)
        return read.values + 0.0, read.unreadable, codes

    def _pack(
        self, table: pa.Table, label: str
    ) -> tuple[pa.Table, Runs, Survey, Array, dict[str, Array], int]:
        """Return a chunk's spellings, its claims, its survey, masks of malformed rows, and
        `ChunkFacts.nowhere`.

        Each claim refers to a row of the spellings. The first mask has all malformed rows, and the
        mapping has one mask for each kind of fault.
        """
        scheme = self.scheme

        def cells_of(role: str, numeric: bool = False) -> tuple[Texts, Codes]:
            cells, codes = encoded_if_repeating(table[role])
            return as_number_text(cells) if numeric else as_text(cells), codes

        names, sources = encoded(table["source"])
        names = as_text(names)
        keys = [cells_of(f"item{at}") for at in range(len(scheme.item_columns))]
        numeric = scheme.reads_numbers
        if scheme.field_column:
            values = _by_field(table, scheme)
        else:
            values = [cells_of(f"value{at}", numeric) for at in range(len(scheme.value_columns))]
        extras = {"time": cells_of("time")} if "time" in table.column_names else {}
        if scheme.segment_column:
            no_segment = texts([""]), np.zeros(len(table), np.int32)
            cells, codes = (
                encoded(table["segment"]) if "segment" in table.column_names else no_segment
            )
            extras["segment"] = fold_all(trim(as_text(cells).fill_null(""))), codes
        times = [extras["time"]] if "time" in extras else []
        numbers, unreadable, probabilities = self._probabilities(table, label)

        filled = [per_row(scheme.is_claim(cells), codes) for cells, codes in values]
        unfit, nowhere = {}, 0
        for at, kind in enumerate(scheme.kinds):
            if f"longitude{at}" in table.column_names:
                east = as_text(table[f"longitude{at}"])
                values[at] = joined_points(per_row(*values[at]), east), None
                filled[at] = filled[at] | scheme.is_claim(east)
            if kind is not None:
                unread, void = (per_row(each, values[at][1]) for each in kind.faults(values[at][0]))
                unfit[f"{quoted(scheme.value_columns[at])} is not {kind.noun}"] = (
                    filled[at] & unread
                )
                nowhere += int((filled[at] & void).sum())
                filled[at] = filled[at] & ~void
        claiming = np.logical_or.reduce(filled)
        no_source = blank(names).take(sources)
        no_item = np.logical_and.reduce([per_row(blank(cells), codes) for cells, codes in keys])
        empty_row = no_source & no_item & ~claiming
        outside = (numbers < 0) | (numbers > 1)
        problems = {
            "no source": no_source & ~empty_row,
            "no item": no_item & ~empty_row,
            "the probability is not a number": claiming & unreadable.take(probabilities),
            "the probability is outside [0, 1]": claiming & outside.take(probabilities),
            **unfit,
            **(
                {"no field": blank(as_text(table["field"])) & ~empty_row}
                if scheme.field_column
                else {}
            ),
        }
        bad = np.logical_or.reduce([mask(table["problem"].is_valid()), *problems.values()])
        survey = Survey.of(scheme, (names, sources), keys, values, filled, ~bad, *times)

        spellings, claimants, spelled = list[pa.Table](), [], []
        for attribute, (column, is_claim) in enumerate(zip(values, filled, strict=True)):
            rows = None if (is_claim & ~bad).all() else np.flatnonzero(is_claim & ~bad)
            columns = [*keys, *extras.values(), column, (numbers, probabilities)]
            claimants.append(sources if rows is None else sources[rows])
            listed = [among(codes, rows) for _, codes in columns]
            if any(codes is None for _, codes in columns):
                ids = np.arange(len(claimants[-1]), dtype=np.int32)
            else:
                coded = zip(columns, cast(list[Array], listed), strict=True)
                ids, listed = combinations([(cells, codes) for (cells, _), codes in coded])
            *parts, value, given = (
                per_row(cells, codes) for (cells, _), codes in zip(columns, listed, strict=True)
            )
            more = {name: parts.pop() for name in reversed(extras)}
            if scheme.is_wide:
                parts.append(
                    pa.repeat(pa.scalar(scheme.value_columns[attribute], TEXT), len(value))
                )
            spelled.append(ids + sum(map(len, spellings)))
            has_given = "probability" in table.column_names
            found = {
                "item": joined(parts),
                "attribute": np.full(len(value), attribute, np.uint16),
                "value": value,
                "probability": pa.array(given, from_pandas=True)
                if has_given
                else pa.nulls(len(value)),
                "claims": np.bincount(ids, minlength=len(value)).astype(np.int32),
                **more,
            }
            spellings.append(pa.table(found))
        runs = Runs.of(trim(names), np.concatenate(claimants), np.concatenate(spelled))
        return pa.concat_tables(spellings), runs, survey, bad, problems, nowhere

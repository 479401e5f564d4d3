"""The one scan of the claims: each chunk of rows becomes one row of integers and distinct texts.

Moving rows one by one between the JVM and Python costs several times what all the rest does. So a
chunk is packed where it is read, and its cells are judged once for each distinct text.
A spelling is a distinct (item, value as written, probability).
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, Block, compact
from srcsel.core.names import hashes, joined, mixed
from srcsel.core.notes import MOST_REJECTED, malformed_rows
from srcsel.core.text import Texts, as_number_text, as_text, blank, mask, texts, trim, whole
from srcsel.engine.tasks import packed_row, unpacked
from srcsel.values.numbers import read_numbers
from srcsel.values.scheme import Scheme

CHUNK_SCHEMA = "bucket int, tally binary, spellings binary, runs binary"
SPELLING_SCHEMA = "item string, attribute int, value string, probability double, claims long"
CHUNK_ROWS = 2_000_000
_SAMPLED_NAMES = 500


@dataclass(frozen=True)
class Runs:
    """Claims by source: the next `sizes[i]` of `claimed` are by `names[i]`."""

    names: Any
    sizes: Array
    claimed: Array

    @staticmethod
    def of(names: Any, sources: Array, claimed: Array) -> Runs:
        """Claim k is by `names[sources[k]]`."""
        if (sources[1:] < sources[:-1]).any():
            block = Block.from_claims(sources, claimed)
            return Runs(names.take(block.ids), compact(block.sizes), compact(block.entries))
        sizes = np.bincount(sources, minlength=len(names))
        return Runs(names.filter(sizes > 0), compact(sizes[sizes > 0]), compact(claimed))


@dataclass(frozen=True)
class Tally:
    """What the driver needs to know of a chunk."""

    claims: int
    sampled_names: Texts
    malformed: pa.Table
    malformed_count: int


def spelling_hashes(spellings: pa.Table, salt: int) -> Array:
    probability_bits = whole(spellings["probability"]).fill_null(-1.0).to_numpy().view(np.uint64)
    found = mixed(hashes(as_text(spellings["item"]), salt)) + hashes(
        as_text(spellings["value"]), salt
    )
    return mixed(found) + probability_bits


def spelling_rows(batches: Iterable[Any]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for spellings in unpacked(batch["spellings"]):
            kinds = [pa.string(), pa.int32(), pa.string(), pa.float64(), pa.int64()]
            schema = pa.schema(zip(spellings.column_names, kinds, strict=True))
            yield from spellings.cast(schema).to_batches(100_000)


def _encoded(column: Any) -> tuple[Any, Array]:
    """The distinct cells, null among them, and which of them each row has."""
    if pa.types.is_null(column.type) or isinstance(column.type, pa.BaseExtensionType):
        column = as_text(column)
    column = whole(column if pa.types.is_dictionary(column.type) else column.dictionary_encode())
    cells = pa.concat_arrays([column.dictionary, pa.nulls(1, column.dictionary.type)])
    return cells, column.indices.cast(pa.int32()).fill_null(len(cells) - 1).to_numpy()


def _combinations(columns: list[tuple[Any, Array]]) -> tuple[Array, list[Array]]:
    """Number the distinct combinations of these columns' cells; also give each one's cells."""
    ids, count = np.zeros(len(columns[0][1]), np.int64), 1
    for cells, codes in columns:
        if count * len(cells) >= 2**62:
            encoded = pa.array(ids).dictionary_encode()
            ids, count = encoded.indices.to_numpy().astype(np.int64), len(encoded.dictionary)
        ids, count = ids * len(cells) + codes, count * len(cells)
    encoded = pa.array(ids).dictionary_encode()
    ids, a_row = encoded.indices.to_numpy(), np.zeros(len(encoded.dictionary), np.int64)
    a_row[ids] = np.arange(len(ids))
    return ids, [codes[a_row] for _, codes in columns]


def _merged(tables: Iterable[tuple[str, pa.Table]], rows: int) -> Iterator[tuple[str, pa.Table]]:
    """Stretches of one file, joined or cut to about this many rows."""
    held, held_label = list[pa.Table](), ""
    for label, table in tables:
        for start in range(0, len(table), rows):
            full = sum(map(len, held)) >= rows
            if held and (full or label != held_label or table.schema != held[0].schema):
                yield held_label, pa.concat_tables(held)
                held = []
            held, held_label = [*held, table.slice(start, rows)], label
    if held:
        yield held_label, pa.concat_tables(held)


@dataclass(frozen=True)
class Packer:
    scheme: Scheme
    decimal_mark: str | None
    keep_malformed: bool
    schema = CHUNK_SCHEMA

    def __call__(self, tables: Iterable[tuple[str, pa.Table]]) -> Iterator[pa.RecordBatch]:
        for label, table in _merged(tables, max(1, CHUNK_ROWS // len(self.scheme.value_columns))):
            spellings, runs, bad, problems = self._pack(table, label)
            shown = np.flatnonzero(bad)[: MOST_REJECTED + 1 if self.keep_malformed else 10]
            malformed = malformed_rows(table, shown, problems, label)
            claims = len(runs.claimed)
            sampled = np.arange(0, claims, max(1, claims // _SAMPLED_NAMES))
            sample = runs.names.take(np.searchsorted(np.cumsum(runs.sizes), sampled, "right"))
            tally = Tally(claims, sample, malformed, int(bad.sum()))
            yield packed_row(0, tally=tally, spellings=spellings, runs=runs)

    def _probabilities(self, table: pa.Table, label: str) -> tuple[Array, Array, Array]:
        """The distinct numbers, which of them are unreadable, and which each row has."""
        if "probability" not in table.column_names:
            return np.array([np.nan]), np.array([False]), np.zeros(len(table), np.int32)
        cells, codes = _encoded(table["probability"])
        if pa.types.is_float64(cells.type):
            return cells.to_numpy(zero_copy_only=False) + 0.0, np.zeros(len(cells), bool), codes
        read = read_numbers(as_number_text(cells), label, self.decimal_mark, True, fractions=True)
        return read.values + 0.0, read.unreadable, codes

    def _pack(self, table: pa.Table, label: str) -> tuple[pa.Table, Runs, Array, dict[str, Array]]:
        """Runs claim rows of the spellings. The masks are of malformed rows, and of each fault."""
        scheme = self.scheme

        def cells_of(role: str, numeric: bool = False) -> tuple[Texts, Array]:
            cells, codes = _encoded(table[role])
            return as_number_text(cells) if numeric else as_text(cells), codes

        names, sources = cells_of("source")
        keys = [cells_of(f"item{at}") for at in range(len(scheme.item_columns))]
        numeric = scheme.normalize == "number"
        values = [cells_of(f"value{at}", numeric) for at in range(len(scheme.value_columns))]
        numbers, unreadable, probabilities = self._probabilities(table, label)

        filled = [scheme.is_claim(cells).take(codes) for cells, codes in values]
        claiming = np.logical_or.reduce(filled)
        no_source = blank(names).take(sources)
        no_item = np.logical_and.reduce([blank(cells).take(codes) for cells, codes in keys])
        empty_row = no_source & no_item & ~claiming
        outside = (numbers < 0) | (numbers > 1)
        problems = {
            "no source": no_source & ~empty_row,
            "no item": no_item & ~empty_row,
            "the probability is not a number": claiming & unreadable.take(probabilities),
            "the probability is outside [0, 1]": claiming & outside.take(probabilities),
        }
        bad = np.logical_or.reduce([mask(table["problem"].is_valid()), *problems.values()])

        spellings, claimants, spelled = list[pa.Table](), [], []
        for attribute, (column, is_claim) in enumerate(zip(values, filled, strict=True)):
            rows: Any = slice(None) if (is_claim & ~bad).all() else np.flatnonzero(is_claim & ~bad)
            columns = [
                (cells, codes[rows]) for cells, codes in (*keys, column, (numbers, probabilities))
            ]
            ids, (*key_codes, value_codes, number_codes) = _combinations(columns)
            parts = [cells.take(codes) for (cells, _), codes in zip(keys, key_codes, strict=True)]
            if scheme.is_wide:
                parts.append(texts([scheme.value_columns[attribute]] * len(value_codes)))
            claimants.append(sources[rows])
            spelled.append(ids + sum(map(len, spellings)))
            found = {
                "item": joined(parts),
                "attribute": np.full(len(value_codes), attribute, np.int32),
                "value": column[0].take(value_codes),
                "probability": pa.array(numbers[number_codes], from_pandas=True),
                "claims": np.bincount(ids, minlength=len(value_codes)),
            }
            spellings.append(pa.table(found))
        runs = Runs.of(trim(names), np.concatenate(claimants), np.concatenate(spelled))
        return pa.concat_tables(spellings), runs, bad, problems

"""Packed chunks, read by the decisions that were made once all of them had been seen."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, compact
from srcsel.core.names import hashes, mixed
from srcsel.core.text import as_text, whole
from srcsel.engine.records import Record
from srcsel.index.packing import Runs
from srcsel.values.scheme import Scheme

SPELLING_SCHEMA = (
    "item string, attribute int, value string, probability double, dialect int, claims long"
)


def dialects_in(spellings: pa.Table) -> Array | None:
    """Return each spelling's dialect, or None if all have dialect zero."""
    return spellings["dialect"].to_numpy() if "dialect" in spellings.column_names else None


def spelling_hashes(spellings: pa.Table, salt: int) -> Array:
    items, values = (hashes(as_text(spellings[name]), salt) for name in ("item", "value"))
    if (dialects := dialects_in(spellings)) is not None:
        items += dialects.astype(np.uint64)
    probabilities = whole(spellings["probability"]).cast(pa.float64())
    return mixed(mixed(items) + values) + probabilities.fill_null(-1.0).to_numpy().view(np.uint64)


@dataclass(frozen=True)
class Unpacker:
    """Gives items their names in the index and, if sources differ, spellings their dialect."""

    scheme: Scheme
    rewrites_keys: bool

    def chunks(self, records: Iterable[Record]) -> Iterator[tuple[pa.Table, Runs]]:
        for record in records:
            spellings, runs = record["spellings"], record["runs"]
            if self.scheme.has_several_dialects:
                spellings, runs = self._by_dialect(spellings, runs)
            yield self._renamed(spellings), runs

    @property
    def columns_for_spellings(self) -> list[str]:
        return ["spellings", "runs"] if self.scheme.has_several_dialects else ["spellings"]

    def spelling_rows(self, records: Iterable[Record]) -> Iterator[pa.RecordBatch]:
        """Yield the spellings as rows of `SPELLING_SCHEMA`, from `columns_for_spellings`."""
        kinds = {"item": pa.string(), "attribute": pa.int32(), "value": pa.string()}
        kinds |= {"probability": pa.float64(), "dialect": pa.int32(), "claims": pa.int64()}
        for table in self._spellings(records):
            yield from table.select(list(kinds)).cast(pa.schema(kinds)).to_batches(100_000)

    def _spellings(self, records: Iterable[Record]) -> Iterator[pa.Table]:
        if self.scheme.has_several_dialects:
            yield from (spellings for spellings, _ in self.chunks(records))
            return
        for table in (self._renamed(record["spellings"]) for record in records):
            yield table.append_column("dialect", pa.array(np.zeros(len(table), np.int32)))

    def _by_dialect(self, spellings: pa.Table, runs: Runs) -> tuple[pa.Table, Runs]:
        """Return the chunk with each spelling listed once for each dialect that uses it."""
        of_sources, count = self.scheme.dialects_of(runs.names), len(self.scheme.dialects)
        if (of_sources == of_sources[:1]).all():
            dialects = np.full(len(spellings), of_sources.max(initial=0), np.int32)
            return spellings.append_column("dialect", pa.array(dialects)), runs
        pairs = runs.claimed.astype(np.int64) * count + np.repeat(of_sources, runs.sizes)
        encoded = pa.array(pairs).dictionary_encode()
        rows, dialects = np.divmod(encoded.dictionary.to_numpy(), count)
        claimed = encoded.indices.to_numpy()
        spellings = _with(spellings.take(rows), "claims", np.bincount(claimed).astype(np.int32))
        spellings = spellings.append_column("dialect", pa.array(dialects, pa.int32()))
        return spellings, replace(runs, claimed=compact(claimed))

    def _renamed(self, spellings: pa.Table) -> pa.Table:
        if not self.rewrites_keys:
            return spellings
        names = self.scheme.item_keys(whole(spellings["item"]), dialects_in(spellings))
        return _with(spellings, "item", names)


def _with(table: pa.Table, name: str, column: Array | pa.Array) -> pa.Table:
    return table.set_column(table.column_names.index(name), name, [column])

"""The saved index. docs/index.md describes its format, which every later release must read."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array, spans
from srcsel.core.entries import Entries
from srcsel.core.errors import InputError, first_line
from srcsel.core.locations import table_reference
from srcsel.core.names import Names
from srcsel.core.text import TEXT, Texts, whole
from srcsel.engine.blocks import SparkBlocks
from srcsel.engine.delta import require_delta
from srcsel.engine.engine import Engine
from srcsel.engine.storage import Storage
from srcsel.index import bucketing, build
from srcsel.index.index import Index
from srcsel.read.forms import reading
from srcsel.truth.evidence import Beliefs, Copiers
from srcsel.values.scheme import Scheme

FORMAT_VERSION = 1
MANIFEST = "index.json"
_POSTINGS = "entry int, sources array<int>"
_SCHEMAS = {
    "items": "item string, first_entry long, entries long",
    "entries": "entry long, attribute int, key string, value string, "
    "probability double, label double",
    "sources": "id long, source string, claims long, accuracy double, "
    "copies long, copy_probability double",
    "postings": _POSTINGS,
}
_CLAIMS_A_FILE = 20_000_000
_MOST_RANGES = 32


def is_index(engine: Engine, location: str) -> bool:
    if table_reference(location) is not None:
        return False
    with reading(location):
        storage, path = engine.locate(location)
        if storage.stat(manifest := f"{path.rstrip('/')}/{MANIFEST}") is None:
            return False
        with storage.open(manifest) as stream:
            return b'"index_format_version"' in stream.read(10_000_000)


def tables_of(
    engine: Engine, index: Index, blocks: SparkBlocks, sources: pa.Table
) -> dict[str, Any]:
    """The index's tables as DataFrames."""
    entries = index.entries
    labels = np.full(len(entries), np.nan) if index.labels is None else index.labels
    copies = np.full(len(sources), -1)
    copies[index.beliefs.copiers.sources] = index.beliefs.copiers.originals
    tables = {
        "items": {
            "item": entries.item_names,
            "first_entry": entries.starts,
            "entries": np.diff(entries.starts, append=len(entries)),
        },
        "entries": {
            "entry": np.arange(len(entries)),
            "attribute": entries.attributes.astype(np.int32),
            "key": entries.keys,
            "value": entries.spellings,
            "probability": index.beliefs.probabilities,
            "label": pa.array(labels, from_pandas=True),
        },
        "sources": {
            "id": np.arange(len(sources)),
            **{name: sources[name] for name in ("source", "claims", "accuracy")},
            "copies": pa.array(copies, mask=copies < 0),
            "copy_probability": sources["copy_probability"],
        },
    }
    frames = {name: engine.frame(pa.table(columns)) for name, columns in tables.items()}
    # In order of entry, so that a query's filter skips most row groups.
    postings = blocks.as_frame(bucketing.postings_of, _POSTINGS)
    files = -(-blocks.claims // _CLAIMS_A_FILE)
    postings = postings.repartitionByRange(files, "entry") if files > 1 else postings.repartition(1)
    frames["postings"] = postings.sortWithinPartitions("entry")
    return frames


def manifest_of(index: Index, file_format: str) -> dict[str, Any]:
    return {
        "index_format_version": FORMAT_VERSION,
        "table_format": file_format,
        "scheme": asdict(index.scheme),
    }


@dataclass(frozen=True)
class StoredIndex:
    engine: Engine
    location: str
    storage: Storage
    path: str
    manifest: dict[str, Any]

    @staticmethod
    def open(engine: Engine, location: str) -> StoredIndex:
        with reading(location):
            storage, path = engine.locate(location)
            if storage.stat(path) is None:
                raise InputError(f"{location}: no such folder.")
            if storage.stat(f"{path}/{MANIFEST}") is None:
                raise InputError(
                    f"{location} has no {MANIFEST}: it is not an index, or it is half-written "
                    "because `srcsel index` did not finish."
                )
            content = storage.read(f"{path}/{MANIFEST}")
        try:
            manifest = json.loads(content)
            if manifest["index_format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{location} is an index in format {manifest['index_format_version']}, newer "
                    f"than this srcsel reads ({FORMAT_VERSION}). Upgrade srcsel, or build it again."
                )
            sizes = {f"{path}/{name}": size for name, size in manifest["sizes"].items()}
            Scheme(**manifest["scheme"])
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{location}/{MANIFEST} is damaged: {first_line(error)}") from None
        for file, size in sizes.items():
            stat = storage.stat(file)
            if stat is None or stat.size != size:
                raise InputError(f"{location} is half-written: {file} is missing or cut short.")
        engine.wants_delta |= manifest["table_format"] == "delta"
        return StoredIndex(engine, location, storage, path, manifest)

    @property
    def scheme(self) -> Scheme:
        return Scheme(**self.manifest["scheme"])

    def _frame(self, name: str) -> Any:
        uri = self.storage.uri(f"{self.path}/{self.manifest['files'][name]}")
        if self.manifest["table_format"] == "delta":
            require_delta(self.engine)
            return self.engine.spark.read.format("delta").load(uri)
        return self.engine.spark.read.schema(_SCHEMAS[name]).parquet(uri)

    def items(self) -> pa.Table:
        return self._frame("items").toArrow().sort_by("first_entry")

    def load(self, items: pa.Table, driver_claims: int) -> Index:
        """Only what these items need, with their entries numbered from zero."""
        firsts, counts = items["first_entry"].to_numpy(), items["entries"].to_numpy()
        wanted, condition = spans(firsts, counts), _within(firsts, firsts + counts)
        rows = self._frame("entries").where(condition).toArrow()
        rows = rows.filter(pc.is_in(rows["entry"], pa.array(wanted))).sort_by("entry")
        entries = Entries(
            text_column(items, "item"),
            np.repeat(np.arange(len(items)), counts),
            rows["attribute"].to_numpy(),
            text_column(rows, "key"),
            text_column(rows, "value"),
        )
        sources = self._frame("sources").toArrow().sort_by("id")
        copying = sources.filter(sources["copies"].is_valid())
        copiers = Copiers(
            *(copying[name].to_numpy() for name in ("id", "copies", "copy_probability"))
        )
        truth = self.manifest["truth"]
        beliefs = Beliefs(
            truth["method"], rows["probability"].to_numpy(), truth["iterations"], copiers
        )

        claims = self.manifest["counts"]["claims"]
        count = build.block_count(
            max(1, claims * len(wanted) // self.manifest["counts"]["entries"]), len(wanted)
        )
        splitters = pa.array(np.arange(1, count) * len(sources) // count)
        cut = partial(bucketing.cut_postings, self.engine.broadcast(wanted), splitters)
        pieces = self._frame("postings").where(condition).mapInArrow(cut, bucketing.PIECE_SCHEMA)
        _, blocks = build.merge(self.engine, pieces, count, claims <= driver_claims, driver_claims)
        if isinstance(blocks, SparkBlocks):
            blocks = blocks.where_they_fit()
        labels = rows["label"].to_numpy() if rows["label"].null_count < len(rows) else None
        figures = sources["claims"].to_numpy(), sources["accuracy"].to_numpy()
        names = Names(text_column(sources, "source"))
        return Index(self.scheme, entries, names, blocks, beliefs, labels, figures)


def text_column(table: pa.Table, name: str) -> Texts:
    return whole(table[name].cast(TEXT))


def _within(starts: Array, ends: Array) -> str:
    """A filter for these ranges of entries. The narrowest gaps are bridged, to keep it short."""
    gaps = starts[1:] - ends[:-1]
    cuts = np.sort(
        np.argsort(-gaps, kind="stable")[: min(_MOST_RANGES - 1, np.count_nonzero(gaps))]
    )
    ranges = zip(starts[np.append(0, cuts + 1)], ends[np.append(cuts, -1)], strict=True)
    return " OR ".join(f"(entry >= {start} AND entry < {end})" for start, end in ranges)

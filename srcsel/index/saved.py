"""Reading a saved index. docs/index.md has its formats, which every later release must read."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array, spans
from srcsel.core.errors import InputError, first_line
from srcsel.core.locations import table_reference
from srcsel.core.names import Names
from srcsel.core.shard import OneShard, Shard, Shards
from srcsel.core.summary import Summary
from srcsel.core.text import as_text
from srcsel.engine.blocks import EngineBlocks
from srcsel.engine.engine import Engine
from srcsel.engine.records import InputTable
from srcsel.engine.shards import EngineShards
from srcsel.engine.storage import Storage
from srcsel.index import bucketing, by_source, resharding
from srcsel.index.by_item import ClaimsByItem, shard_count, task_count
from srcsel.index.by_source import ClaimsBySource
from srcsel.index.grouped import GroupedClaims
from srcsel.index.index import Index
from srcsel.index.packing import FEW_NAMES
from srcsel.index.sampling import SAMPLE_CLAIMS
from srcsel.index.saving import schema_of
from srcsel.read.failures import naming_failures
from srcsel.truth.evidence import Copiers, Discovery
from srcsel.values.numbers import read_number
from srcsel.values.scheme import Scheme

NEWEST_FORMAT = 3
MANIFEST = "index.json"
_MOST_RANGES = 32
"""The most ranges in a filter. A longer one takes Spark longer to plan than it saves."""


def is_index(engine: Engine, location: str) -> bool:
    if table_reference(location) is not None:
        return False
    with naming_failures(location):
        storage, path = engine.locate(location)
        if storage.stat(manifest := f"{path.rstrip('/')}/{MANIFEST}") is None:
            return False
        with storage.open(manifest) as stream:
            return b'"index_format_version"' in stream.read(10_000_000)


@dataclass(frozen=True)
class StoredIndex:
    """A saved index whose manifest has been read. Its tables are loaded on demand."""

    engine: Engine
    location: str
    storage: Storage
    path: str
    manifest: Summary

    @staticmethod
    def open(engine: Engine, location: str) -> StoredIndex:
        """Return the index at this location, or raise an `InputError` if it is not whole."""
        with naming_failures(location):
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
            if manifest["index_format_version"] > NEWEST_FORMAT:
                raise InputError(
                    f"{location} is an index in format {manifest['index_format_version']}, newer "
                    f"than this srcsel reads ({NEWEST_FORMAT}). Upgrade srcsel, or build it again."
                )
            sizes = {f"{path}/{name}": size for name, size in manifest["sizes"].items()}
            Scheme.from_json(manifest["scheme"])
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{location}/{MANIFEST} is damaged: {first_line(error)}") from None
        for file, size in sizes.items():
            stat = storage.stat(file)
            if stat is None or stat.size != size:
                raise InputError(f"{location} is half-written: {file} is missing or cut short.")
        if manifest["table_format"] == "delta":
            engine.expect_delta()
        return StoredIndex(engine, location, storage, path, manifest)

    @property
    def scheme(self) -> Scheme:
        return Scheme.from_json(self.manifest["scheme"])

    def _scheme_with_currencies(self) -> Scheme:
        """Return the scheme. Format 1 records no currencies, so they are read from its keys."""
        scheme = self.scheme
        if scheme.normalize != "number" or scheme.revision > 1:
            return scheme
        keys = self._table("entries").columns("key").collect(distinct=True)["key"]
        found = pc.extract_regex(keys, "^-?[0-9.]*[0-9](?P<ending>[^0-9 ]{1,3})$")
        endings = pc.unique(pc.struct_field(found, "ending")).drop_null()
        signs = (read_number(f"1{ending}").currency for ending in endings.to_pylist())
        return replace(scheme, currencies=tuple(sorted(set(signs) - {""})))

    def _table(self, name: str) -> InputTable:
        path = f"{self.path}/{self.manifest['files'][name]}"
        if self.manifest["table_format"] != "delta":
            return self.engine.read_parquet(self.storage, path, schema_of(name, self.scheme))
        self.engine.require_delta()
        return self.engine.read_delta(self.storage, path)

    @property
    def is_tall(self) -> bool:
        """Whether its claims were, or would now be, grouped by item."""
        counts = self.manifest["counts"]
        return counts["entries"] > by_source.MOST_SPELLINGS or (
            counts["claims"] > SAMPLE_CLAIMS and counts["sources"] <= FEW_NAMES < counts["items"]
        )

    def items(self) -> pa.Table:
        return self._table("items").collect().sort_by("first_entry")

    def labelled(self, items: pa.Table) -> Array:
        """Return a mask of the items whose labels can test an estimate."""
        return np.isin(items["first_entry"].to_numpy(), self._out_of_fold["entry"].to_numpy())

    @cached_property
    def _out_of_fold(self) -> pa.Table:
        if "out_of_fold" not in self.manifest["files"]:
            return pa.table({"entry": np.zeros(0, np.int64), "probability": np.zeros(0)})
        return self._table("out_of_fold").collect()

    def load(self, items: pa.Table, driver_claims: int) -> Index:
        """Return an index of only these items, with their entries numbered from zero."""
        firsts, counts = items["first_entry"].to_numpy(), items["entries"].to_numpy()
        wanted, ranges = spans(firsts, counts), _within(firsts, firsts + counts)
        rows = self._table("entries").within("entry", ranges).collect()
        rows = rows.filter(pc.is_in(rows["entry"], pa.array(wanted))).sort_by("entry")
        entries, probabilities, labels = resharding.entries_in(items, rows)
        whole = self.manifest["counts"]
        count = by_source.block_count(
            max(1, whole["claims"] * len(wanted) // whole["entries"]), len(wanted)
        )
        splitters = pa.array(np.arange(1, count) * whole["sources"] // count)
        cut = partial(bucketing.cut_postings, self.engine.broadcast(wanted), splitters)
        pieces = self._table("postings").within("entry", ranges).records(cut, "piece")
        to_driver = whole["claims"] <= driver_claims
        _, blocks = by_source.merge(self.engine, pieces, count, to_driver, driver_claims)
        if isinstance(blocks, EngineBlocks):
            blocks = blocks.where_they_fit()
        shard = Shard(entries, blocks, probabilities, labels)
        claims = self._claims(ClaimsBySource, OneShard(shard), int(shard.labelled.sum()))
        return self._index_of(claims, wanted)

    def load_shards(self) -> Index:
        """Return the whole index, held in shards, with a sample on the driver."""
        engine, counts = self.engine, self.manifest["counts"]
        firsts = np.sort(self._table("items").columns("first_entry").collect()[0].to_numpy())
        count = min(shard_count(counts["claims"]), len(firsts))
        first_items = np.arange(count) * len(firsts) // count
        edges = firsts[first_items]
        items, entries, postings = (
            self._table(name).records(partial(resharding.cut_rows, name, edges), "piece")
            for name in ("items", "entries", "postings")
        )
        merge, tasks = partial(resharding.merge_rows, edges, first_items), task_count(engine, count)
        merged = items.union(entries).union(postings).by_bucket(merge, tasks, "facts", "value")
        shards, facts = EngineShards.keep(engine, merged)
        return self._index_of(self._claims(ClaimsByItem, shards, sum(facts)))

    @cached_property
    def _sources(self) -> pa.Table:
        return self._table("sources").collect().sort_by("id")

    def _claims(self, kind: type[GroupedClaims], shards: Shards, labelled: int) -> GroupedClaims:
        names, counts = Names(as_text(self._sources["source"])), self.manifest["counts"]
        figures = self._sources["claims"].to_numpy(), self._sources["accuracy"].to_numpy()
        scheme, chances = self._scheme_with_currencies(), self.manifest.get("chances", {})
        return kind(scheme, names, shards, counts, labelled, *figures, chances)

    def _index_of(self, claims: GroupedClaims, loaded: Array | None = None) -> Index:
        """Return the index of these claims. `loaded` has their entries' saved ids, if not all."""
        sources, truth, out_of_fold = self._sources, self.manifest["truth"], None
        sample = claims.sample()
        shard, places = sample.shard, sample.entry_ids if loaded is None else loaded
        copying = sources.filter(sources["copies"].is_valid())
        copiers = Copiers(
            *(copying[name].to_numpy() for name in ("id", "copies", "copy_probability"))
        )
        if len(saved := self._out_of_fold):
            out_of_fold = shard.probabilities.copy()
            rows = np.searchsorted(places, saved["entry"].to_numpy())
            out_of_fold[rows] = saved["probability"].to_numpy()
        discovery = Discovery(
            truth["method"],
            shard.probabilities,
            truth["iterations"],
            copiers,
            out_of_fold=out_of_fold,
        )
        return Index(claims, sample, discovery, truth.get("voices"))


def _within(starts: Array, ends: Array) -> list[tuple[int, int]]:
    """Return a few ranges that hold all these, by bridging the smallest gaps."""
    gaps = starts[1:] - ends[:-1]
    cuts = np.sort(
        np.argsort(-gaps, kind="stable")[: min(_MOST_RANGES - 1, np.count_nonzero(gaps))]
    )
    ranges = zip(starts[np.append(0, cuts + 1)], ends[np.append(cuts, -1)], strict=True)
    return [(int(start), int(end)) for start, end in ranges]

"""The first half of every job: from the inputs to an index with probabilities."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.errors import InputError, OptionError
from srcsel.core.footprint import return_unused
from srcsel.core.names import Names
from srcsel.core.redact import redact
from srcsel.core.shard import OneShard, Shard, Shards
from srcsel.core.summary import Summary
from srcsel.core.text import Texts, as_text
from srcsel.engine.blocks import SparkBlocks
from srcsel.engine.shards import EngineShards
from srcsel.engine.spill import Spill
from srcsel.index import matching, saved
from srcsel.index.build import build_blocks, distinct_spellings
from srcsel.index.by_item import Sharded, build_shards
from srcsel.index.entries import entries_of
from srcsel.index.index import Index
from srcsel.index.indexed import (
    Indexed,
    evidence_in,
    item_names_of,
    probabilities_in,
    with_probabilities,
)
from srcsel.index.known import TrueValues, check_labels, labelled
from srcsel.index.packing import Packer
from srcsel.index.sampling import SAMPLE_CLAIMS, sample_of
from srcsel.index.scan import Scan, scan_of
from srcsel.options.jobs import Job
from srcsel.read.claims import claims_request, scheme_of
from srcsel.read.side_inputs import Keyed, SideInputReader
from srcsel.read.tables import Opened, locations_in
from srcsel.run import Run
from srcsel.truth.evidence import Beliefs
from srcsel.truth.methods import discover
from srcsel.values.scheme import Scheme
from srcsel.values.side_inputs import for_values


@dataclass(frozen=True)
class Claims:
    opened: Opened
    scheme: Scheme
    has_probabilities: bool


def open_claims(run: Run, job: Job) -> Claims:
    claims = job.inputs.get("claims")
    if claims is None or (isinstance(claims, list | tuple) and not claims):
        raise OptionError("No claims were given: name a file, a folder or a table.")
    for location in locations_in("claims", claims):
        if saved.is_index(run.engine, location):
            raise InputError(f"{redact(location)} is a saved index. Give it as `index`.")
    request = claims_request(job.reading)
    opened = run.reader.open(request, claims)
    has_probabilities = any("probability" in layout.roles for layout in opened.layouts)
    if job.reading.similarity != "none" and has_probabilities:
        raise OptionError(
            f"{opened.label} has probabilities, so `similarity` would do nothing. "
            "Add `truth='accu-copy'` to work them out anew."
        )
    scheme = scheme_of(job.reading, opened)
    run.reader.read_small_files(request, opened)
    return Claims(opened, scheme, has_probabilities)


def open_index(run: Run, location: str) -> saved.StoredIndex:
    index = saved.StoredIndex.open(run.engine, location)
    run.notes.inputs.append(
        {"input": "index", "location": redact(location), "run_id": index.manifest["run_id"]}
    )
    run.notes.warnings += index.manifest["warnings"]
    run.notes.values = index.manifest.get("values")
    return index


def read_side_inputs(run: Run, job: Job, scheme: Scheme) -> dict[str, Keyed]:
    reader = SideInputReader(run.reader, job.reading, scheme)
    read = {
        name: reader.read(name, value) for name, value in job.inputs.items() if name != "claims"
    }
    return_unused()
    return read


@dataclass(frozen=True)
class Grouped:
    """Claims as shards, before any model has been applied."""

    scan: Scan
    sources: Names
    shards: Shards
    by_item: Sharded | None = None
    on_executors: SparkBlocks | None = None
    """The blocks of an input that was grouped by source, if they were to be kept."""

    @property
    def scheme(self) -> Scheme:
        return self.scan.scheme


def group_claims(run: Run, job: Job, source: Claims, keep: bool = False) -> Grouped:
    """By item where sources are few and claims many; else by source, as one shard."""
    engine, request = run.engine, claims_request(job.reading)
    run.start_engine(source.opened.is_small)
    with closing(Spill.of(engine)) as spill:
        with run.stage("entries"):
            mark, label = request.overrides.get("decimal"), source.opened.label
            packer = Packer(source.scheme, mark, run.notes.set_aside, spill)
            frame = run.reader.frame(request, source.opened, packer)
            chunks = None if frame is None else spill.pin(engine, frame, packer.schema)
            scan = scan_of(chunks, source.scheme, source.has_probabilities, mark, label, run.notes)
            by_item = job.reading.time_column or (scan.claims > SAMPLE_CLAIMS and scan.is_tall)
            spellings = None if by_item else distinct_spellings(scan)
        if spellings is None:
            with run.stage("shards"):
                found = build_shards(engine, scan)
                remarks = found.remarks
                grouped, items = (
                    Grouped(scan, Names(found.sources), found.shards, found),
                    found.alike,
                )
        else:
            with run.stage("blocks"):
                entries, ids, given, remarks = entries_of(
                    spellings, scan.scheme, scan.has_probabilities, label
                )
                names, blocks = build_blocks(engine, scan, spellings, ids, job.driver_claims, keep)
                on_executors = blocks if isinstance(blocks, SparkBlocks) else None
                if on_executors and blocks.claims <= job.driver_claims:
                    blocks = on_executors.on_driver()
                return_unused()
                shards, items = OneShard(Shard(entries, blocks, given)), entries.item_names
                grouped = Grouped(scan, Names(names), shards, None, on_executors)
        engine.release(chunks)
    run.notes.values = scan.decision.findings | remarks.merges.to_json()
    run.notes.warnings += remarks.warnings(label)
    matching.warn_of_lookalikes(grouped.sources, "source", run.notes)
    matching.warn_of_lookalikes(Names(items), "item", run.notes)
    return grouped


def index_claims(run: Run, job: Job, claims: Grouped, side_inputs: dict[str, Keyed]) -> Indexed:
    """Fit a model, on a sample if the claims are sharded, and apply it to all of them."""
    scheme, shards, source_count = claims.scheme, claims.shards, len(claims.sources.names)
    with run.stage("truth"):
        labelled_items = 0
        if table := side_inputs.get("labels"):
            labels = _true_values(run, Names(item_names_of(shards)), scheme, table)
            check_labels(shards, labels, table.label, run.notes)
            shards, labelled_items = shards.mapped(labelled, labels), len(np.unique(labels.items))
        found, sample = claims.by_item, None
        if found is None:
            shard = cast(OneShard, shards).shard
        else:
            sample = sample_of(shards, found.claims, found.items, labelled_items)
            shard = sample.shard
        if claims.scan.has_probabilities:
            given = probabilities_in(shard, scheme, source_count, None)
            out_of_fold = None if shard.labels is None else shard.probabilities
            beliefs = Beliefs("given", given, out_of_fold=out_of_fold)
        else:
            beliefs = discover(evidence_in(shard, scheme, source_count), job.truth)
        run.notes.warnings += beliefs.warnings
        index = Index(scheme, shard.entries, claims.sources, shard.blocks, beliefs, shard.labels)
        if found is None:
            return Indexed.whole(index)
        shards, sums = with_probabilities(
            cast(EngineShards, shards), scheme, source_count, beliefs.model
        )
    index = replace(index, source_figures=(found.claims, sums / np.maximum(found.claims, 1)))
    return Indexed(index, shards, found.counts, sample, labelled_items)


def load_index(
    run: Run, job: Job, source: saved.StoredIndex, side_inputs: dict[str, Keyed]
) -> tuple[Indexed, Array | None]:
    """Also the query's weights for its items."""
    counts = source.manifest["counts"]
    run.start_engine(counts["claims"] < SAMPLE_CLAIMS)
    with run.stage("load"):
        if source.is_tall and "items" not in side_inputs:
            return source.load_shards(), None
        items = source.items()
        weights = weights_of(run, as_text(items["item"]), source.scheme, side_inputs)
        # Standalone accuracy needs every claim of the selected sources.
        if weights is None or "gold" in side_inputs:
            needed = np.ones(len(items), bool)
        else:
            needed = ~np.isnan(weights) | source.labelled(items)
        if source.is_tall and needed.mean() * counts["claims"] > SAMPLE_CLAIMS:
            return source.load_shards(), weights
        index = source.load(items.filter(needed), job.driver_claims)
        return Indexed.whole(index, counts), None if weights is None else weights[needed]


def weights_of(
    run: Run, item_names: Texts, scheme: Scheme, side_inputs: dict[str, Keyed]
) -> Array | None:
    if "items" not in side_inputs:
        return None
    return matching.item_weights(item_names, scheme, side_inputs["items"], run.notes)


def query_weights(run: Run, indexed: Indexed, side_inputs: dict[str, Keyed]) -> Array | None:
    """For each item, NaN if it is outside the query. None if there is no query."""
    if "items" not in side_inputs:
        return None
    return weights_of(run, indexed.item_names, indexed.index.scheme, side_inputs)


def _true_values(run: Run, items: Names, scheme: Scheme, table: Keyed) -> TrueValues:
    places = matching.find_items(items, scheme, table, run.notes)
    matched = places >= 0
    names, values = items.names.take(places[matched]), pc.filter(table.values, matched)
    scheme, doubts = for_values(scheme, names, values, table.mark, table.label)
    run.notes.warnings += doubts
    return TrueValues.of(scheme, places, table.values)


def gold_of(
    run: Run, indexed: Indexed, side_inputs: dict[str, Keyed], item_weights: Array | None = None
) -> TrueValues | None:
    """Of the queried items."""
    if (table := side_inputs.pop("gold", None)) is None:
        return None
    gold = _true_values(run, Names(indexed.item_names), indexed.index.scheme, table)
    if item_weights is not None:
        queried = ~np.isnan(item_weights[gold.items])
        if not queried.any():
            raise InputError(f"{table.label}: none of its items is in the query.")
        gold = replace(gold, items=gold.items[queried], values=pc.filter(gold.values, queried))
    return gold


def truth_of(indexed: Indexed) -> Summary:
    beliefs = indexed.index.beliefs
    sampled = {} if indexed.sample is None else {"sampled_items": len(indexed.sample.items)}
    return {
        "method": beliefs.method,
        "iterations": beliefs.iterations,
        "copiers": len(beliefs.copiers.sources),
        **sampled,
    }

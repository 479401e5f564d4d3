"""The first half of every job: from the inputs to an index with probabilities."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from srcsel.core.block import Array
from srcsel.core.errors import InputError, OptionError
from srcsel.core.footprint import return_unused
from srcsel.core.names import Names
from srcsel.core.redact import redact
from srcsel.engine.blocks import SparkBlocks
from srcsel.index import matching, saved
from srcsel.index.beliefs import evidence_of
from srcsel.index.build import build_blocks
from srcsel.index.entries import scan_entries
from srcsel.index.index import Index
from srcsel.index.matching import Known
from srcsel.index.packing import Packer
from srcsel.options.jobs import Job
from srcsel.read.claims import claims_request, scheme_of
from srcsel.read.side_inputs import Keyed, SideInputReader
from srcsel.read.tables import Opened, locations_in
from srcsel.run import Run
from srcsel.truth.evidence import Beliefs
from srcsel.truth.methods import discover
from srcsel.values.scheme import Scheme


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
    return index


def read_side_inputs(run: Run, job: Job, scheme: Scheme) -> dict[str, Keyed]:
    reader = SideInputReader(run.reader, job.reading, scheme)
    read = {
        name: reader.read(name, value) for name, value in job.inputs.items() if name != "claims"
    }
    return_unused()
    return read


def index_claims(
    run: Run, job: Job, source: Claims, side_inputs: dict[str, Keyed], keep: bool = False
) -> tuple[Index, SparkBlocks | None]:
    """With `keep`, also the blocks as executors hold them."""
    engine, request = run.engine, claims_request(job.reading)
    run.start_engine(source.opened.is_small)
    with run.stage("entries"):
        mark, label = request.form.get("decimal"), source.opened.label
        frame = run.reader.frame(
            request, source.opened, Packer(source.scheme, mark, run.notes.set_aside)
        )
        chunks = None if frame is None else engine.pin(frame)
        scan = scan_entries(chunks, source.scheme, source.has_probabilities, mark, label, run.notes)
    with run.stage("blocks"):
        names, blocks = build_blocks(engine, scan, job.driver_claims, keep)
        engine.release(chunks)
        on_executors = blocks if isinstance(blocks, SparkBlocks) else None
        if on_executors and blocks.claims <= job.driver_claims:
            blocks = on_executors.on_driver()
        return_unused()
        sources = Names(names)
        matching.warn_of_lookalikes(sources, "source", run.notes)
        matching.warn_of_lookalikes(Names(scan.entries.item_names), "item", run.notes)
    with run.stage("truth"):
        labels = None
        if "labels" in side_inputs:
            known = matching.known_values(
                scan.entries, scan.scheme, side_inputs["labels"], run.notes, single=True
            )
            labels = known.as_labels(scan.entries)
        if scan.given is not None:
            beliefs = Beliefs(
                "given",
                scan.given if labels is None else np.where(np.isnan(labels), scan.given, labels),
            )
        else:
            beliefs = discover(
                evidence_of(scan.scheme, scan.entries, blocks, len(names), labels), job.truth
            )
        run.notes.warnings += beliefs.warnings
    return Index(scan.scheme, scan.entries, sources, blocks, beliefs, labels), on_executors


def load_index(
    run: Run, job: Job, source: saved.StoredIndex, side_inputs: dict[str, Keyed]
) -> tuple[Index, Array]:
    run.start_engine(source.manifest["counts"]["claims"] < 1_000_000)
    with run.stage("load"):
        items = source.items()
        weights = weights_of(run, saved.text_column(items, "item"), source.scheme, side_inputs)
        # Standalone accuracy needs every claim of the selected sources.
        needed = ~np.isnan(weights) | ("gold" in side_inputs)
        return source.load(items.filter(needed), job.driver_claims), weights[needed]


def weights_of(run: Run, item_names: Any, scheme: Scheme, side_inputs: dict[str, Keyed]) -> Array:
    if "items" not in side_inputs:
        return np.ones(len(item_names))
    return matching.item_weights(item_names, scheme, side_inputs["items"], run.notes)


def gold_of(run: Run, index: Index, side_inputs: dict[str, Keyed], queried: Array) -> Known | None:
    if "gold" not in side_inputs:
        return None
    gold = matching.known_values(
        index.entries, index.scheme, side_inputs["gold"], run.notes, single=False
    )
    if not (gold.items & queried).any():
        raise InputError(f"{side_inputs['gold'].label}: none of its items is in the query.")
    return replace(gold, items=gold.items & queried)


def counts_of(index: Index) -> dict[str, int]:
    return {
        "claims": index.blocks.claims,
        "sources": len(index.sources.names),
        "items": len(index.entries.item_names),
        "entries": len(index.entries),
    }


def truth_of(index: Index) -> dict[str, Any]:
    beliefs = index.beliefs
    return {
        "method": beliefs.method,
        "iterations": beliefs.iterations,
        "copiers": len(beliefs.copiers.sources),
    }

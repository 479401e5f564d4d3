"""The three jobs, top to bottom.

read → claims → index → probabilities → prune → blocks → rounds ⇄ driver argmax → refine → publish
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from srcsel import goal, results
from srcsel.errors import InputError, OptionError, QualityGateError
from srcsel.index import matching, saved
from srcsel.index.beliefs import evidence_of, source_table
from srcsel.index.build import build_blocks
from srcsel.index.claims import claims_request, scheme_of
from srcsel.index.entries import scan_entries
from srcsel.index.matching import Known
from srcsel.index.model import Index, Scheme
from srcsel.index.packing import Packer
from srcsel.index.pruning import pruning_figures, survivors
from srcsel.io.keys import Names
from srcsel.io.outputs import IndexOutput, SelectionOutput, TruthOutput
from srcsel.io.sides import Keyed, Sides
from srcsel.io.tables import Opened
from srcsel.options import IndexOptions, SelectOptions, TruthOptions
from srcsel.redact import redact
from srcsel.report import evaluation
from srcsel.report.outcome import Outcome, changes_since
from srcsel.report.wording import percent
from srcsel.rounds.block import Array
from srcsel.rounds.spark import SparkBlocks
from srcsel.run import Run
from srcsel.solve.solver import solve
from srcsel.solve.warm_up import warm_up
from srcsel.truth.evidence import Beliefs
from srcsel.truth.methods import discover


def select(run: Run, options: SelectOptions) -> results.Selection:
    with run.stage("read"):
        source = _open_index(run, options.index) if options.index else _open_claims(run, options)
        sides = _read_sides(run, options, source.scheme)
        output = SelectionOutput(run.engine, options, run.id) if options.out else None
        if output:
            output.check(run.reader.paths)
    warm_up(options.solver)
    if isinstance(source, saved.SavedIndex):
        index, item_weights = _load_index(run, options, source, sides)
        counts = source.manifest["counts"]
    else:
        index, _ = _build_index(run, options, source, sides)
        item_weights, counts = (
            _item_weights(run, index.entries.item_names, index.scheme, sides),
            _counts(index),
        )

    with run.stage("query"):
        probabilities, kept = index.beliefs.probabilities, np.ones(len(index.entries), bool)
        if options.mass_to_prune:
            kept = survivors(run.engine, index.entries.items, probabilities, options.mass_to_prune)
        query = goal.weigh(index, item_weights, kept, options)
        gold = _gold(run, index, sides, ~np.isnan(item_weights))
        included, excluded = (
            goal.listed_sources(index, sides.get(name), run.notes)
            for name in ("include", "exclude")
        )
        costs = goal.source_costs(
            index, sides.pop("costs", None), options.default_cost, excluded, run.notes
        )
        problem, bought = goal.pose(index, query, costs, included, excluded, options)

    choice = solve(problem, bought, options.solver, options.time_limit, options.seed, run.stage)

    with run.stage("evaluate"):
        outcome = Outcome(index, query, costs, problem, choice, included, excluded)
        table, answers, figures = (
            outcome.selection_table(),
            outcome.answers_table(),
            outcome.figures(),
        )
        figures["counts"] = {**counts, "queried_items": int((~np.isnan(item_weights)).sum())}
        figures["truth"] = (
            source.manifest["truth"] if isinstance(source, saved.SavedIndex) else _truth(index)
        )
        figures["pruning"] = pruning_figures(index, item_weights, kept, options.mass_to_prune)
        figures["gold"] = gold and evaluation.selection_scores(
            index, gold, outcome.provided, outcome.selected
        )
        figures["holdout"] = _holdout(run, outcome, figures["coverage"])
        run.notes.warnings += choice.warnings
        if not len(table):
            run.notes.warnings.append("No source that contributes anything fits the budget.")
        summary = run.summary(selected=table.to_pylist(), **figures)
        summary["changes"] = changes_since(output.previous() if output else None, summary)
        _check_gate(options, summary)
    summary["timings"] = dict(run.progress.timings)
    if output:
        from srcsel.report.page import render

        with run.stage("report"):
            report = render(outcome, summary)
        summary["timings"] = dict(run.progress.timings)
        with run.stage("publish"):
            rejected = {"rejected": run.notes.rejected} if len(run.notes.rejected) else {}
            output.publish({"selection": table, "answers": answers, **rejected}, report, summary)
    return results.selection_of(summary, table, answers, run.notes.rejected)


def discover_truth(run: Run, options: TruthOptions) -> results.Truth:
    output = TruthOutput(run.engine, options) if options.out else None
    index, _, sources, summary = _offline(run, options, output)
    values = index.entries.table(
        index.beliefs.probabilities, np.arange(len(index.entries))
    ).drop_columns("entry")
    if output:
        with run.stage("publish"):
            output.publish({"truth": values, "sources": sources}, run.notes.rejected, summary)
    return results.Truth(
        index.beliefs.method, summary["warnings"], summary, values, sources, run.notes.rejected
    )


def build_index(run: Run, options: IndexOptions) -> results.SavedIndex:
    output = IndexOutput(run.engine, options)
    index, on_executors, sources, summary = _offline(run, options, output, keep=True)
    assert on_executors is not None
    with run.stage("publish"):
        summary |= saved.manifest_of(index, output.format)
        tables = saved.tables_of(run.engine, index, on_executors, sources)
        output.publish(tables, run.notes.rejected, summary)
    return results.SavedIndex(
        output.location, index.beliefs.method, summary["warnings"], summary, sources
    )


def _offline(
    run: Run, options: TruthOptions, output: TruthOutput | IndexOutput | None, keep: bool = False
) -> tuple[Index, SparkBlocks | None, pa.Table, dict[str, Any]]:
    with run.stage("read"):
        source = _open_claims(run, options)
        sides = _read_sides(run, options, source.scheme)
        if output:
            output.check(run.reader.paths)
    index, on_executors = _build_index(run, options, source, sides, keep)
    gold = _gold(run, index, sides, np.ones(len(index.entries.item_names), bool))
    sources = source_table(index)
    summary = run.summary(
        counts=_counts(index),
        truth=_truth(index),
        gold=gold and evaluation.truth_scores(index, gold),
    )
    return index, on_executors, sources, summary


@dataclass(frozen=True)
class _Claims:
    opened: Opened
    scheme: Scheme
    has_probabilities: bool


def _open_claims(run: Run, options: TruthOptions) -> _Claims:
    if options.claims is None or (isinstance(options.claims, list | tuple) and not options.claims):
        raise OptionError("No claims were given: name a file, a folder or a table.")
    request = claims_request(options)
    opened = run.reader.open(request, options.claims)
    has_probabilities = any("probability" in layout.roles for layout in opened.layouts)
    if options.similarity != "none" and has_probabilities:
        raise OptionError(
            f"{opened.label} has probabilities, so --similarity would do nothing. "
            "Add --truth accu-copy to work them out anew."
        )
    scheme = scheme_of(options, opened)
    run.reader.read_small_files(request, opened)
    return _Claims(opened, scheme, has_probabilities)


def _open_index(run: Run, location: str) -> saved.SavedIndex:
    index = saved.SavedIndex.open(run.engine, location)
    run.notes.inputs.append(
        {"input": "index", "location": redact(location), "run_id": index.manifest["run_id"]}
    )
    run.notes.warnings += index.manifest["warnings"]
    return index


def _read_sides(run: Run, options: TruthOptions, scheme: Scheme) -> dict[str, Keyed]:
    sides = Sides(run.reader, options, scheme)
    readers: dict[str, Callable[[str, Any], Keyed]] = {
        "costs": sides.costs,
        "items": sides.query,
        "include": sides.sources,
        "exclude": sides.sources,
        "labels": sides.known_values,
        "gold": sides.known_values,
    }
    given = {name: getattr(options, name, None) for name in readers}
    return {name: readers[name](name, value) for name, value in given.items() if value is not None}


def _build_index(
    run: Run, options: TruthOptions, source: _Claims, sides: dict[str, Keyed], keep: bool = False
) -> tuple[Index, SparkBlocks | None]:
    """With `keep`, also the blocks as executors hold them."""
    engine, request = run.engine, claims_request(options)
    run.start_spark(source.opened.is_small)
    with run.stage("entries"):
        mark, label = request.form.get("decimal"), source.opened.label
        frame = run.reader.frame(
            request, source.opened, Packer(source.scheme, mark, run.notes.set_aside)
        )
        chunks = None if frame is None else engine.pin(frame)
        scan = scan_entries(chunks, source.scheme, source.has_probabilities, mark, label, run.notes)
    with run.stage("blocks"):
        names, blocks = build_blocks(engine, scan, options.driver_claims, keep)
        engine.release(chunks)
        on_executors = blocks if isinstance(blocks, SparkBlocks) else None
        if on_executors and blocks.claims <= options.driver_claims:
            blocks = on_executors.on_driver()
        sources = Names(names)
        matching.warn_of_lookalikes(sources, "source", run.notes)
        matching.warn_of_lookalikes(Names(scan.entries.item_names), "item", run.notes)
    with run.stage("truth"):
        labels = None
        if "labels" in sides:
            known = matching.known_values(
                scan.entries, scan.scheme, sides["labels"], run.notes, single=True
            )
            labels = known.as_labels(scan.entries)
        if scan.given is not None:
            beliefs = Beliefs(
                "given",
                scan.given if labels is None else np.where(np.isnan(labels), scan.given, labels),
            )
        else:
            beliefs = discover(
                evidence_of(scan.scheme, scan.entries, blocks, len(names), labels), options.truth
            )
        run.notes.warnings += beliefs.warnings
    return Index(scan.scheme, scan.entries, sources, blocks, beliefs, labels), on_executors


def _load_index(
    run: Run, options: SelectOptions, source: saved.SavedIndex, sides: dict[str, Keyed]
) -> tuple[Index, Array]:
    run.start_spark(source.manifest["counts"]["claims"] < 1_000_000)
    with run.stage("load"):
        items = source.items()
        weights = _item_weights(run, saved.text_column(items, "item"), source.scheme, sides)
        # Standalone accuracy needs every claim of the selected sources.
        needed = ~np.isnan(weights) | ("gold" in sides)
        return source.load(items.filter(needed), options.driver_claims), weights[needed]


def _item_weights(run: Run, item_names: Any, scheme: Scheme, sides: dict[str, Keyed]) -> Array:
    if "items" not in sides:
        return np.ones(len(item_names))
    return matching.item_weights(item_names, scheme, sides["items"], run.notes)


def _gold(run: Run, index: Index, sides: dict[str, Keyed], queried: Array) -> Known | None:
    if "gold" not in sides:
        return None
    gold = matching.known_values(
        index.entries, index.scheme, sides["gold"], run.notes, single=False
    )
    if not (gold.items & queried).any():
        raise InputError(f"{sides['gold'].label}: none of its items is in the query.")
    return replace(gold, items=gold.items & queried)


def _counts(index: Index) -> dict[str, int]:
    return {
        "claims": index.blocks.claims,
        "sources": len(index.sources.names),
        "items": len(index.entries.item_names),
        "entries": len(index.entries),
    }


def _truth(index: Index) -> dict[str, Any]:
    beliefs = index.beliefs
    return {
        "method": beliefs.method,
        "iterations": beliefs.iterations,
        "copiers": len(beliefs.copiers.sources),
    }


def _holdout(run: Run, outcome: Outcome, coverage: float) -> dict[str, Any] | None:
    if not outcome.query.held_out.any():
        return None
    scores = evaluation.holdout_scores(
        outcome.index.entries.starts, outcome.query.held_out, outcome.provided, coverage
    )
    if scores["falls_short"]:
        run.notes.warnings.append(
            f"The selection falls short on new items: it covers {percent(scores['coverage'])} "
            f"of the held-out ones, against {percent(coverage)} of those it was chosen for."
        )
    return scores


def _check_gate(options: SelectOptions, summary: dict[str, Any]) -> None:
    faults = []
    if options.min_coverage is not None and summary["coverage"] < float(options.min_coverage):
        faults.append(
            f"coverage is {summary['coverage']:.6g}, below --min-coverage {options.min_coverage}"
        )
    if options.max_cost is not None and summary["cost"] > float(options.max_cost):
        faults.append(f"cost is {summary['cost']:.15g}, above --max-cost {options.max_cost}")
    if faults:
        raise QualityGateError(f"Quality gate: {' and '.join(faults)}. Nothing was published.")

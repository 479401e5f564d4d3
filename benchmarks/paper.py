"""The paper's section V. Times are the driver's alone, with the index in memory, as there."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure

from benchmarks.measure import table, timed
from benchmarks.solving import solve
from benchmarks.workloads import Workload, in_memory, public_data
from srcsel.commands import options_for, stages
from srcsel.commands.run import running
from srcsel.core.block import Array, Block
from srcsel.core.entries import Entries
from srcsel.core.rounds import DriverBlocks
from srcsel.core.shard import OneShard, Shard
from srcsel.core.text import texts
from srcsel.coverage.candidates import narrow
from srcsel.coverage.greedy import picks_in_order
from srcsel.coverage.pruning import survivors
from srcsel.engine.local.engine import LocalEngine
from srcsel.options.jobs import job_of
from srcsel.publish.outputs import TableOutput
from srcsel.truth.evidence import Evidence
from srcsel.truth.methods import discover

METHODS = ("Basic", "+S", "+V", "+S+V", "GRASP")
RHO = 0.9
FIGURES = Path("docs/figures")


def _book() -> tuple[Workload, Array]:
    """With the gold items in a seeded order."""
    folder = public_data() / "book"
    given = {
        "claims": folder / "book.txt",
        "gold": folder / "book_golden.txt",
        "engine": "local",
        "no_header": True,
    }
    given |= {
        "source_col": 1,
        "item_col": 2,
        "value_col": 4,
        "normalize": "words",
        "similarity": "words",
    }
    options = options_for("truth", given)
    with running(options) as run:
        job = job_of(options)
        inputs = stages.read_inputs(run, job, TableOutput)
        index = stages.index_claims(run, job, inputs)
        gold = stages.gold_of(run, index, inputs.side).within(sample := index.sample.shard)
    blocks = sample.blocks.derive(lambda block: replace(block, costs=np.ones(len(block))))
    workload = Workload(blocks, sample.entries.items, index.discovery.probabilities, gold.entries)
    return workload, np.random.default_rng(0).permutation(np.flatnonzero(gold.items))


def _synthetic(**options: Any) -> Workload:
    """With probabilities from votes, so that the false values keep some weight to prune."""
    workload = in_memory(**options)
    shifts = np.arange(len(workload.items)) - np.searchsorted(workload.items, workload.items)
    evidence = Evidence(
        workload.blocks, options["sources"], workload.items, 0 * shifts, shifts, texts([])
    )
    return replace(workload, probabilities=discover(evidence, "vote").probabilities)


def _kept(workload: Workload, rho: float) -> Array:
    items, unnamed = workload.items, pa.nulls(len(workload.items))
    entries = Entries(unnamed, items, 0 * items, unnamed, unnamed)
    shards = OneShard(Shard(entries, workload.blocks, workload.probabilities))
    kept = survivors(LocalEngine(), shards, len(items), float(np.log(1 / rho)))
    return np.unpackbits(kept, count=len(items)).astype(bool)


def _run(
    workload: Workload, method: str, items: Array | None = None, rho: float = RHO
) -> dict[str, Any]:
    asked = np.isin(workload.items, workload.items if items is None else items)
    wanted = asked & _kept(workload, rho) if "V" in method else asked
    problem = workload.problem(workload.probabilities * wanted)
    everyone = Block.join(workload.blocks.blocks)
    costs = np.bincount(everyone.ids, everyone.costs).astype(np.int64)
    blocks = problem.blocks.derive(narrow, problem.weights > 0, costs, costs[:0])
    problem = replace(problem, blocks=blocks, source_pruning=method not in ("Basic", "+V"))
    repeats = 51 if blocks.claims < 5_000 else 3 if blocks.claims < 100_000 else 1
    if method == "GRASP":
        seconds, ids = timed(lambda: solve(problem, Block.join([]), "grasp").ids, repeats)
    else:
        seconds, ids = timed(lambda: picks_in_order(problem)[0], repeats)

    def scores(count: int) -> dict[str, float]:
        provided = (everyone.only(np.sort(ids[:count])).claim_counts(len(asked)) > 0) & wanted
        # The last entry of equals is taken, and synthetic truths come first, so ties don't flatter.
        order = np.lexsort((np.where(provided, workload.probabilities, -1), workload.items))
        top = order[np.diff(workload.items[order], append=-1) != 0]
        total = len(np.unique(workload.items[asked]))
        right = workload.true & provided
        return {
            "precision": right.sum() / provided.sum(),
            "accuracy": right[top].sum() / total,
            "recall": right.sum() / total,
        }

    return {
        "seconds": seconds,
        "sources": len(ids),
        "cost": costs[ids].sum(),
        "scores": scores,
        **scores(len(ids)),
    }


def _saturation(found: dict[str, Any]) -> int:
    counts = range(1, found["sources"] + 1)
    return next(n for n in counts if found["scores"](n)["recall"] == found["recall"])


def _sweep(
    name: str, steps: Iterable[Any], run: Callable[[Any, str], dict[str, Any]]
) -> dict[str, Any]:
    steps = list(steps)
    found = [{method: run(step, method) for method in METHODS} for step in steps]
    columns = ("seconds", "sources", "cost", "precision", "accuracy", "recall")
    table(
        [name, "method", *columns],
        ([steps[-1], method, *(found[-1][method][each] for each in columns)] for method in METHODS),
    )
    return {"name": name, "steps": steps, "found": found}


def _plot(file: str, panels: list[tuple[dict[str, Any], str]], columns: int) -> None:
    rows = len(panels) // columns
    figure = Figure(figsize=(3.3 * columns, 2.7 * rows + 0.4), layout="constrained")
    for axes, (sweep, measure) in zip(figure.subplots(rows, columns).flat, panels, strict=True):
        for method, style in zip(METHODS, ("-o", "--", "-s", "--", ":^"), strict=True):
            values = [step[method][measure] for step in sweep["found"]]
            axes.plot(sweep["steps"], values, style, label=method, markersize=3.5)
        axes.set(
            xlabel=sweep["name"], ylabel=measure, yscale="log" if measure == "seconds" else "linear"
        )
        axes.locator_params(axis="x", nbins=3)
        axes.xaxis.set_major_formatter("{x:,.10g}")
        if measure != "seconds":
            axes.set_ylim(0, 1.05)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    FIGURES.mkdir(exist_ok=True)
    figure.savefig(FIGURES / file, dpi=90)


def paper(_repeats: int) -> None:
    """The paper's experiments. Rewrites the plots in docs/figures."""
    book, gold = _book()
    for method in METHODS:
        _run(_synthetic(sources=10_000), method)  # Enough sources to compile the loops.
    stores = Block.join(book.blocks.blocks)
    order = np.random.default_rng(0).permutation(len(stores))

    def some_stores(count: int) -> Workload:
        return replace(book, blocks=DriverBlocks([stores.take(np.sort(order[:count]))]))

    book_sources = _sweep(
        "Book: sources", (200, 400, 600, len(stores)), lambda n, m: _run(some_stores(n), m, gold)
    )
    book_items = _sweep("Book: items", range(10, 101, 10), lambda n, m: _run(book, m, gold[:n]))
    final = book_items["found"][-1]
    picked = {"name": "Book: sources selected", "steps": list(range(1, 41))}
    picked["found"] = [
        {method: final[method]["scores"](n) for method in METHODS} for n in picked["steps"]
    ]
    table(
        ["method", "sources until recall stops rising"],
        ([method, _saturation(final[method])] for method in METHODS),
    )

    made = cache(_synthetic)
    sources = _sweep(
        "synthetic: sources", (100_000, 300_000, 1_000_000), lambda n, m: _run(made(sources=n), m)
    )
    items = _sweep(
        "synthetic: items",
        (100, 400, 700, 1000),
        lambda n, m: _run(made(sources=100_000), m, np.arange(n)),
    )
    errors = _sweep(
        "synthetic: error rate",
        (0.1, 0.3, 0.5, 0.7, 0.9),
        lambda rate, m: _run(made(sources=20_000, error_rate=rate), m),
    )

    _plot(
        "time.png", [(sweep, "seconds") for sweep in (book_sources, book_items, sources, items)], 2
    )
    measures = ("precision", "accuracy", "recall")
    _plot(
        "quality.png",
        [(sweep, each) for sweep in (book_items, picked, items, errors) for each in measures],
        3,
    )

    def at(rho: float) -> list[Any]:
        found, asked = _run(book, "+S+V", gold, rho), np.isin(book.items, gold)
        pruned = (
            np.bincount(book.items, ~_kept(book, rho))[gold] / np.bincount(book.items[asked])[gold]
        )
        return [rho, float(pruned.mean()), found["sources"], *(found[each] for each in measures)]

    table(["rho", "share pruned", "sources", *measures], map(at, (0.5, 0.6, 0.7, 0.8, 0.9, 1.0)))

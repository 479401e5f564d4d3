"""Each function measures its pairs side by side, and prints a table."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks import orlib
from benchmarks.measure import peer, process, runs_table, side_by_side, table, timed
from benchmarks.solving import solve
from benchmarks.workloads import SRCSEL, in_memory, on_disk, public_data
from srcsel.core.block import Block
from srcsel.coverage.goal import ReachTarget, WithinBudget
from srcsel.coverage.greedy import greedy

MILLION = 10**6
CAPPED, UNCAPPED = ["--driver-claims", 500_000], ["--driver-claims", 10**9]
PLAIN_SPARK = [sys.executable, "-m", "benchmarks.plain_spark"]


def _select(
    folder: Path, *options: Any, solver: str = "greedy", engine: str = "spark"
) -> list[Any]:
    inputs = [folder / "claims", "--costs", folder / "costs"]
    return [*SRCSEL, "select", *inputs, "--solver", solver, "--engine", engine, "--json", *options]


def peers(repeats: int) -> None:
    """The driver's greedy against OR-Tools, submodlib and apricot, with unit weights."""

    def rows() -> Iterator[list[Any]]:
        for name, options in (
            ("ortools", {"sources": MILLION}),
            ("submodlib", {"sources": 100_000, "most_cost": 1}),
            ("apricot", {"sources": 10_000, "most_cost": 1}),
        ):
            workload = in_memory(**options)
            problem = workload.problem(np.ones(len(workload.items)))
            ours, found = timed(lambda problem=problem: greedy(problem).sources)
            theirs, other = peer(name, problem, len(found), repeats)
            costs = [each.costs.sum() for each in (found, other)]
            coverage = f"{problem.contribution(other) / problem.goal.target:.2%}"
            yield [name, options["sources"], ours, theirs, theirs / ours, *costs, coverage]

    table(
        [
            "peer",
            "sources",
            "srcsel, s",
            "peer, s",
            "ratio",
            "our cost",
            "its cost",
            "its coverage",
        ],
        rows(),
    )


def product(repeats: int) -> None:
    """The driver's greedy at ten million sources against one sparse matrix-vector product."""
    problem = in_memory(sources=10 * MILLION).problem()
    block, vector = Block.join(problem.blocks.blocks), problem.weights.astype(np.float64)
    matrix = sparse.csr_array(
        (np.ones(block.claims), block.entries.astype(np.int32), block.offsets.astype(np.int32))
    )
    greedy(problem)
    ours, theirs = (
        timed(lambda: greedy(problem), repeats)[0],
        timed(lambda: matrix @ vector, repeats)[0],
    )
    table(["greedy, s", "product, s", "ratio"], [[ours, theirs, ours / theirs]])


def loop(repeats: int) -> None:
    """Capped selection at a million sources against a plain PySpark loop."""
    folder = on_disk(sources=MILLION)
    summaries = [process(_select(folder, *CAPPED)).summary for _ in range(repeats)]
    ours = float(np.median([summary["timings"]["greedy"] for summary in summaries]))
    plain, picks = process([*PLAIN_SPARK, "loop", folder]).summary, summaries[0]["selected"]
    assert plain["picks"] == [pick["source"] for pick in picks[: len(plain["picks"])]]
    total = plain["seconds_a_pick"] * len(picks)
    table(
        ["srcsel, s", "rounds", "loop, s a pick", "picks", "loop, s (extrapolated)", "ratio"],
        [
            [
                ours,
                summaries[0]["rounds"],
                plain["seconds_a_pick"],
                len(picks),
                round(total),
                round(total / ours),
            ]
        ],
    )


def _whole(sources: int, repeats: int, more: dict[str, list[Any]]) -> None:
    folder = on_disk(sources=sources)
    commands = {
        "hash every row": [*PLAIN_SPARK, "hash", folder / "claims"],
        "uncapped": _select(folder, *UNCAPPED),
        "capped": _select(folder, *CAPPED),
        "local, uncapped": _select(folder, *UNCAPPED, engine="local"),
        "local, capped": _select(folder, *CAPPED, engine="local"),
    }
    runs = side_by_side(commands | more, repeats)
    for name in list(commands)[2:]:
        assert runs[name].summary["selected"] == runs["uncapped"].summary["selected"]
    runs_table(runs)


def million(repeats: int) -> None:
    """The whole process at a million sources; also with ten times the items, and skewed."""
    variations = {
        "ten times the items": _select(on_disk(sources=MILLION, items=10_000), *UNCAPPED),
        "skewed": _select(on_disk(sources=MILLION, size_skew=1.5, item_skew=1), *UNCAPPED),
    }
    _whole(MILLION, repeats, variations)


def ten_million(repeats: int) -> None:
    """The whole process at ten million sources."""
    _whole(10 * MILLION, repeats, {})


def discovery(_repeats: int) -> None:
    """Truth discovery and refine, capped and not. Run once."""
    commands = {}
    for sources in (1, 10):
        folder = on_disk(probabilities=False, sources=sources * MILLION)
        for name, cap in (("uncapped", UNCAPPED), ("capped", CAPPED)):
            commands[f"{sources}M, {name}"] = _select(folder, *cap)
        commands[f"{sources}M, local"] = _select(folder, *UNCAPPED, engine="local")
    commands["1M refine, capped"] = _select(on_disk(sources=MILLION), *CAPPED, solver="refine")
    runs = side_by_side(commands, 1)
    for size in ("1M", "10M"):
        for name in ("capped", "local"):
            picks = runs[f"{size}, {name}"].summary["selected"]
            assert picks == runs[f"{size}, uncapped"].summary["selected"]
    runs_table(runs)


def book(repeats: int) -> None:
    """Book with default options against a process that starts Spark and counts its rows."""
    path = public_data() / "book/book.txt"
    columns = ["--no-header", "--source-col", 1, "--item-col", 2, "--value-col", 4]
    commands = {
        "count rows": [*PLAIN_SPARK, "count", path],
        "srcsel": [*SRCSEL, "select", path, *columns, "--engine", "spark", "--json"],
    }
    runs_table(side_by_side(commands, repeats))


def quality(_repeats: int) -> None:
    """Refine on OR-Library, beside pycft; and its partial goals beside a full MIP."""
    folder, nothing = public_data() / "orlib", Block.join([])
    known = orlib.best_known(folder)

    def covers() -> Iterator[list[Any]]:
        for name, best in known.items():
            problem = orlib.read_instance(folder / f"{name}.txt")
            limited = solve(problem, nothing, time_limit=10)
            seconds, default = timed(lambda problem=problem: solve(problem, nothing), 1)
            _, other = peer("pycft", problem, 0, 1)
            assert problem.allows(other)
            costs = [each.costs.sum() for each in (limited.greedy, other, limited.sources)]
            lp = f"{orlib.optimum(problem, whole=False):.1f}"
            yield [name, best, *costs, limited.bound, lp, default.sources.costs.sum(), seconds]

    table(
        [
            "instance",
            "best known",
            "greedy",
            "pycft, 10 s",
            "refine, 10 s",
            "bound",
            "LP",
            "refine, default",
            "its seconds",
        ],
        covers(),
    )

    def partial_goals() -> Iterator[list[Any]]:
        for name in ("scp41", "scp51"):
            uneven = orlib.with_uneven_weights(orlib.read_instance(folder / f"{name}.txt"))
            goals = {
                "budget": WithinBudget(known[name] // 2),
                "coverage 0.9": ReachTarget(int(uneven.weights.sum()) * 9 // 10),
            }
            for goal, change in goals.items():
                problem = replace(uneven, goal=change)
                found = problem.objective(solve(problem, nothing).sources)
                yield [name, goal, f"{found / orlib.optimum(problem, whole=True):.4f}"]

    table(["instance", "goal", "refine ÷ optimum"], partial_goals())

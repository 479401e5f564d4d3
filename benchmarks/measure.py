"""Clocks and meters."""

import json
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import psutil

from srcsel.core.block import Block
from srcsel.coverage.problem import Problem


def timed(work: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """Median seconds, and the result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), result


@dataclass(frozen=True)
class Process:
    seconds: float
    all_gb: float
    """The peak of all its processes' resident memory together."""
    driver_gb: float
    output: str

    @property
    def summary(self) -> dict[str, Any]:
        return json.loads(self.output)


def process(command: Sequence[Any]) -> Process:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as log:
        started, most, driver = time.perf_counter(), 0, 0
        running = psutil.Popen(list(map(str, command)), stdout=output, stderr=log)
        while running.poll() is None:
            with suppress(psutil.Error):
                sizes = [each.memory_info().rss for each in (running, *running.children(True))]
                most, driver = max(most, sum(sizes)), max(driver, sizes[0])
            time.sleep(0.1)
        seconds = time.perf_counter() - started
        output.seek(0)
        log.seek(0)
        if running.returncode:
            raise RuntimeError(f"{command} exited with {running.returncode}:\n{log.read()}")
        return Process(seconds, most / 1e9, driver / 1e9, output.read())


def side_by_side(commands: dict[str, Sequence[Any]], repeats: int) -> dict[str, Process]:
    """In turns, so that a slow spell hits all alike. Gives median seconds and peak memory."""
    turns = [{name: process(each) for name, each in commands.items()} for _ in range(repeats)]
    return {
        name: Process(
            statistics.median(turn[name].seconds for turn in turns),
            max(turn[name].all_gb for turn in turns),
            max(turn[name].driver_gb for turn in turns),
            turns[-1][name].output,
        )
        for name in commands
    }


def peer(name: str, problem: Problem, picks: int, repeats: int) -> tuple[float, Block]:
    """Median seconds, and its selection, so that the caller can score it."""
    block = Block.join(problem.blocks.blocks)
    entries = np.unique(block.entries, return_inverse=True)[1]
    with tempfile.NamedTemporaryFile(suffix=".npz") as file:
        np.savez(file.name, offsets=block.offsets, entries=entries, costs=block.costs, picks=picks)
        command = [sys.executable, "-m", "benchmarks.peers", name, file.name]
        runs = [json.loads(process(command).output.splitlines()[-1]) for _ in range(repeats)]
    return statistics.median(run["seconds"] for run in runs), block.take(np.unique(runs[0]["rows"]))


def table(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    """As Markdown, a row as soon as it is known."""
    names = list(header)
    print("\n| " + " | ".join(names) + " |\n" + "|---" * len(names) + "|")
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)


def runs_table(runs: dict[str, Process]) -> None:
    """Against the first."""
    first, keys = next(iter(runs.values())).seconds, ("rounds", "cost", "bound", "gap")
    rows = []
    for name, run in runs.items():
        summary = run.summary if run.output.startswith("{") else {}
        figures = [f"{summary[key]:g}" if key in summary else "" for key in keys]
        stages = ", ".join(
            f"{stage} {seconds:.1f}"
            for stage, seconds in summary.get("timings", {}).items()
            if seconds >= 0.3
        )
        rows.append(
            [name, run.seconds, run.seconds / first, run.all_gb, run.driver_gb, *figures, stages]
        )
    table(["run", "seconds", "ratio", "GB, all", "GB, driver", *keys, "stages"], rows)

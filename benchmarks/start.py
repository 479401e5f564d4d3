"""What a run costs in a new container, where Numba's cache is empty."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.measure import table, timed
from benchmarks.workloads import SRCSEL, public_data

VENDORS = Path(__file__).parents[1] / "examples/vendors"


def _seconds(command: Sequence[Any], folder: str, cold: bool) -> float:
    """Return a command's wall time. `folder` keeps Python's bytecode, and the warm cache."""
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {
            "NUMBA_CACHE_DIR": empty if cold else f"{folder}/numba",
            # pip leaves bytecode with an installed package; a checkout may have none.
            "PYTHONPYCACHEPREFIX": f"{folder}/bytecode",
            "PYTHONDONTWRITEBYTECODE": "",
        }
        run = partial(subprocess.run, env=environment, capture_output=True, check=True)
        return timed(partial(run, list(map(str, command))), 1)[0]


def _compare(runs: dict[str, tuple[Sequence[Any], bool]], folder: str, repeats: int) -> None:
    """Print median seconds against the first run's, from turns that follow one unmeasured turn."""
    turns = [
        [_seconds(command, folder, cold) for command, cold in runs.values()]
        for _ in range(1 + repeats)
    ]
    medians = [statistics.median(each) for each in zip(*turns[1:], strict=True)]
    rows = [
        [name, seconds, seconds / medians[0], seconds - medians[0]]
        for name, seconds in zip(runs, medians, strict=True)
    ]
    table(["run", "seconds", "ratio", "seconds more"], rows)


def start(repeats: int) -> None:
    """The tutorial's commands with an empty Numba cache, against importing pandas and PyArrow."""
    with tempfile.TemporaryDirectory() as folder:
        select = [*SRCSEL, "select", VENDORS / "trial.csv", "--costs", VENDORS / "costs.csv"]
        fuse = [*SRCSEL, "fuse", VENDORS / "new.csv", "--plan", f"{folder}/choice"]
        commands: dict[str, Sequence[Any]] = {
            "import": [sys.executable, "-c", "import pandas, pyarrow.compute"],
            "select": [*select, "--budget", 100],
            "select --out": [*select, "--budget", 100, "--out", f"{folder}/choice"],
            "fuse": [*fuse, "--out", f"{folder}/answers.csv"],
        }
        _compare({name: (each, True) for name, each in commands.items()}, folder, repeats)


def cold_book(repeats: int) -> None:
    """Book with default options, with a full Numba cache and with an empty one."""
    columns = ["--no-header", "--source-col", 1, "--item-col", 2, "--value-col", 4]
    select = [*SRCSEL, "select", public_data() / "book/book.txt", *columns]
    with tempfile.TemporaryDirectory() as folder:
        _compare({"warm": (select, False), "cold": (select, True)}, folder, repeats)

"""The standard workload and its variations, on disk or as arrays."""

import os
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from srcsel.commands import options_for
from srcsel.commands.generate import recipe_of
from srcsel.core.block import Array, Block
from srcsel.core.entries import WEIGHT_UNITS
from srcsel.core.rounds import DriverBlocks, in_threads
from srcsel.coverage.goal import ReachTarget
from srcsel.coverage.problem import Problem
from srcsel.options.flags import flag

FOLDER = Path(os.environ.get("SRCSEL_BENCH", "out/bench"))
SRCSEL = [sys.executable, "-m", "srcsel"]


def public_data() -> Path:
    if not os.environ.get("SRCSEL_DATA"):
        sys.exit("This needs SRCSEL_DATA; see docs/development.md.")
    return Path(os.environ["SRCSEL_DATA"])


def on_disk(probabilities: bool = True, **options: Any) -> Path:
    """Parquet, generated at first use."""
    name = "-".join(f"{name}-{value}" for name, value in options.items())
    folder = FOLDER / (name if probabilities else f"{name}-claims-only")
    if not (folder / "gold").exists():
        flags = [str(word) for name, value in options.items() for word in (flag(name), value)]
        flags += ["--with-probabilities"] * probabilities
        command = [*SRCSEL, "generate", "--out", str(folder), *flags]
        subprocess.run(command, check=True, capture_output=True)
    return folder


@dataclass(frozen=True)
class Workload:
    """Figures are for each entry."""

    blocks: DriverBlocks
    items: Array
    probabilities: Array
    true: Array

    def problem(self, shares: Array | None = None) -> Problem:
        """A full cover."""
        claimed = self.blocks.claim_counts(len(self.items)) > 0
        shares = self.probabilities if shares is None else shares
        weights = np.rint(shares * claimed * WEIGHT_UNITS).astype(np.int64)
        return Problem(self.blocks, weights, ReachTarget(int(weights.sum())))


def in_memory(**options: Any) -> Workload:
    """The same claims as `on_disk` gives."""
    recipe = recipe_of(options_for("generate", {"out": "unused", **options}))

    def block(chunk: int) -> Block:
        sources, items, shifts = recipe.draw(chunk)
        drawn = Block.from_claims(sources, items * recipe.values + shifts)
        return replace(drawn, costs=recipe.cost_array(chunk))

    blocks = DriverBlocks(in_threads(block, range(recipe.chunks)))
    items, shifts = np.divmod(np.arange(recipe.items * recipe.values), recipe.values)
    return Workload(blocks, items, recipe.probabilities(items, shifts), shifts == 0)

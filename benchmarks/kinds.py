"""Values that are near without being equal: accuracy on the public sets, and time at scale."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

import srcsel
from benchmarks.measure import runs_table, side_by_side, table
from benchmarks.speed import MILLION
from benchmarks.workloads import FOLDER, SRCSEL, public_data

_SOURCES, _FILL = 30, 1 / 3


def kinds(_repeats: int) -> None:
    """The share of right answers by an equal vote and by the default, with its confidence."""
    rows = []
    for home in sorted(public_data().glob("kinds/*/")):
        compare = json.loads((home / "kind.json").read_text())["compare"]
        claims = pd.read_csv(home / "claims.csv.gz", dtype=str, keep_default_na=False)
        vote, auto = (
            srcsel.discover_truth(claims, compare=compare, gold=home / "gold.csv", truth=method)
            for method in ("vote", "auto")
        )
        figures = (
            vote.summary["gold"]["accuracy"],
            *map(auto.summary["gold"].get, ("accuracy", "confidence")),
        )
        rows.append([home.name, compare, *(f"{each:.3f}" for each in figures)])
    table(["set", "compare", "vote", "auto", "confidence"], rows)


def _measured(kind: str) -> Path:
    """A Parquet file a source, with its own noise on a third of a million items."""
    folder, random = FOLDER / f"measured-{kind}", np.random.default_rng(0)
    if (folder / f"{_SOURCES - 1}.parquet").exists():
        return folder
    folder.mkdir(parents=True, exist_ok=True)
    true = random.uniform(10, 60, (2, MILLION))
    for source, spread in enumerate(random.uniform(1e-4, 1e-3, _SOURCES)):
        own = np.flatnonzero(random.random(MILLION) < _FILL)
        said = (true[:, own] + random.normal(0, spread, (2, len(own)))).round(5)
        first, second = (pa.array(each).cast(pa.string()) for each in said)
        value = first if kind == "number" else pc.binary_join_element_wise(first, second, ",")
        columns = {"source": pa.repeat(f"s{source}", len(own)), "item": own, "value": value}
        parquet.write_table(pa.table(columns), folder / f"{source}.parquet")
    return folder


def kinds_time(repeats: int) -> None:
    """A million items from thirty sources, compared by their kind and as labels."""
    for kind, tolerance in ("number", "0.001"), ("point", "100m"):
        select = [*SRCSEL, "select", _measured(kind), "--budget", 5, "--json"]
        commands = {"as labels": select, kind: [*select, "--compare", f"{kind}:{tolerance}"]}
        runs_table(side_by_side(commands, repeats))

"""Tables with several fields: accuracy on the public ones, and time at scale."""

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

_FIELDS, _VENDORS, _MATCHED = list("abcde"), 10, 0.5


def fields(_repeats: int) -> None:
    """The accuracy with trust by field, with one trust for all fields, and of each field alone."""
    rows = []
    for name, (claims, gold) in {"Flights": _flights(), "weather": _weather()}.items():
        key = {"item_col": ["record", "field"]}
        ways = [
            [srcsel.discover_truth(claims, item_col="record", field_col="field", gold=gold)],
            [srcsel.discover_truth(claims, gold=gold, **key)],
            [
                srcsel.discover_truth(own, gold=gold[gold.field == field], **key)
                for field, own in claims.groupby("field")
            ],
        ]
        scores = [pd.DataFrame([each.summary["gold"] for each in way]) for way in ways]
        means = (np.average(each.accuracy, weights=each["items"]) for each in scores)
        rows.append([name, *(f"{mean:.3f}" for mean in means)])
    table(["set", "by field", "together", "each alone"], rows)


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(public_data() / name, dtype=str, keep_default_na=False)


def _flights() -> list[pd.DataFrame]:
    times = ["sched_dep_time", "act_dep_time", "sched_arr_time", "act_arr_time"]
    claims, gold = (
        _read(f"flights/{name}.csv")
        .rename(columns={"src": "source", "flight": "record"})
        .melt(["source", "record"], times, "field")
        for name in ("claims", "truth")
    )
    return [claims, gold.drop(columns="source").drop_duplicates(["record", "field"])]


def _weather() -> list[pd.DataFrame]:
    found = [_read(f"sets/weather/{name}") for name in ("claims.csv.gz", "gold.csv")]
    for each in found:
        each[["record", "field"]] = each.pop("item").str.rsplit(" ", n=1, expand=True)
    return found


def _vendors() -> Path:
    """The same claims twice, a Parquet file a vendor: as `wide` records, and as `long` items."""
    folder, random = FOLDER / "records", np.random.default_rng(0)
    if (folder / "long" / f"{_VENDORS - 1}.parquet").exists():
        return folder
    true = random.integers(10**7, 10**8, (len(_FIELDS), MILLION))

    def spelled(prefix: str, numbers: np.ndarray) -> pa.Array:
        return pc.binary_join_element_wise(prefix, pa.array(numbers).cast(pa.string()), "-")

    for vendor in range(_VENDORS):
        own = np.flatnonzero(random.random(MILLION) < _MATCHED)
        errors = random.random((len(_FIELDS), len(own))) < random.uniform(
            0.03, 0.3, (len(_FIELDS), 1)
        )
        said = [
            spelled("v", row) for row in true[:, own] + errors * random.integers(1, 10, len(own))
        ]
        shapes = {
            "wide": {"item": spelled("company", own), **dict(zip(_FIELDS, said, strict=True))},
            "long": {
                "item": pa.concat_arrays([spelled(f"company{field}", own) for field in _FIELDS]),
                "value": pa.concat_arrays(said),
            },
        }
        for shape, columns in shapes.items():
            (folder / shape).mkdir(parents=True, exist_ok=True)
            parquet.write_table(pa.table(columns), folder / shape / f"{vendor}.parquet", 250_000)
    return folder


def records_time(repeats: int) -> None:
    """A million records of five fields from ten vendors, against as many claims of one field."""
    folder, picks = _vendors(), []
    columns = [part for field in _FIELDS for part in ("--value-col", field)]
    for engine in ("local", "spark"):
        select = [
            *SRCSEL,
            "select",
            "--source-from-file",
            "--budget",
            3,
            "--json",
            "--engine",
            engine,
        ]
        commands = {
            "one field": [*select, folder / "long"],
            "five": [*select, folder / "wide", *columns],
        }
        runs_table(runs := side_by_side(commands, repeats))
        picks.append([runs["five"].summary[key] for key in ("selected", "accuracy")])
    assert picks[0] == picks[-1]

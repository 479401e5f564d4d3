"""Inputs and processes that several test files use."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parent.parent
HEADQUARTERS = ROOT / "examples" / "headquarters.csv"
COSTS = ROOT / "examples" / "costs.csv"
BOOK = {"no_header": True, "source_col": 1, "item_col": 2, "value_col": 4, "normalize": "words"}
FLIGHTS = {
    "source_col": "src",
    "item_col": "flight",
    "value_col": ["sched_dep_time", "act_dep_time", "sched_arr_time", "act_arr_time"],
}


def claims_frame(rows):
    return pd.DataFrame(rows, columns=["source", "item", "value", "probability"][: len(rows[0])])


def flags(options):
    pairs = [("--" + name.replace("_", "-"), value) for name, value in options.items()]
    return [str(word) for pair in pairs for word in pair if word is not True]


def command(*arguments):
    return [sys.executable, "-m", "srcsel", *map(str, arguments)]


def run(*arguments, **settings):
    return subprocess.run(command(*arguments), capture_output=True, text=True, **settings)


def summary_of(*arguments, **settings):
    done = run(*arguments, "--json", **settings)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def picks(summary):
    return [pick["source"] for pick in summary["selected"]]

"""Whether the range from reviewed labels holds, on simulated sources."""

import tempfile
from pathlib import Path

import numpy as np

import srcsel
from benchmarks.measure import table
from tests.accuracy.markets import Market, market

KINDS = ("independent", "copying", "jointly biased")
_TRIALS = 200


def _simulated(kind: str, seed: int, items: int) -> Market:
    random = np.random.default_rng([seed, 1])
    world = market(seed, random.uniform(0.6, 0.92, 6), items, values=4, fill=0.9)
    said, truth = world.said, world.truth
    if kind == "copying":
        said[1:4] = np.where(random.random((3, items)) < 0.9, said[0], said[1:4])
    if kind == "jointly biased":
        misled = (random.random(items) < random.uniform(0.03, 0.2)) & (said >= 0)
        said = np.where(misled & (random.random(said.shape) < 0.95), (truth + 1) % 4, said)
    return Market(said, truth)


def holds(kind: str, seed: int, filled: int, folder: Path | str) -> bool:
    """Review 60 of 500 items, fill in the first rows, buy three sources, and try 3,000 more."""
    world = _simulated(kind, seed, 3500)
    claims, gold = world.claims(), world.gold()
    is_new = claims.item >= "i00500"
    sheet = srcsel.review(claims[~is_new], count=60).to_pandas()
    sheet["value"] = sheet.item[:filled].map(gold)
    terms = {"labels": sheet, "budget": 3, "objective": "accuracy", "out": folder}
    stated = srcsel.select(claims[~is_new], **terms).summary["accuracy"]
    answers = srcsel.fuse(claims[is_new], folder).to_pandas()
    return stated["low"] <= (answers.value == answers.item.map(gold)).sum() / 3000 <= stated["high"]


def ranges(_repeats: int) -> None:
    """The share of 200 simulated purchases whose accuracy on new items is within the range."""
    rows = []
    for filled in (60, 30):
        with tempfile.TemporaryDirectory() as out:
            held = [holds(KINDS[seed % 3], seed, filled, out) for seed in range(_TRIALS)]
        rows.append(
            [filled, *(float(np.mean(held[at::3])) for at in range(3)), float(np.mean(held))]
        )
    table(["rows filled", *KINDS, "all"], rows)

"""Buying for right answers: choose on half of a public set's items, and score the other half."""

import hashlib
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import srcsel
from benchmarks.measure import table
from benchmarks.workloads import public_data

_LABELS, _REVIEWED = 100, 60
_WAYS = ["for coverage", "for accuracy", "100 random labels", "60 from review"]
_SOURCES = (1, 3, 5)
_SHARES = (0.2, 0.5, 0.8)
"""Budgets, where sources have prices: of the price of all."""


class _Market:
    def __init__(self, home: Path) -> None:
        self.name = home.name
        self.claims, self.gold = (
            pd.read_csv(home / name, dtype=str, keep_default_na=False)
            for name in ("claims.csv.gz", "gold.csv")
        )
        self.costs = pd.read_csv(home / "costs.csv") if (home / "costs.csv").exists() else None
        self.budgets: list[float] = list(_SOURCES)
        if self.costs is not None:
            self.budgets = [round(share * self.costs.cost.sum(), 2) for share in _SHARES]

    @property
    def is_crowd(self) -> bool:
        """Many sources that answer a few items each, so that a handful is no purchase."""
        sizes = self.claims.groupby("source").item.nunique()
        return len(sizes) > 10 and sizes.median() < self.claims.item.nunique() / 3

    def runs(self, split: int) -> Iterator[dict[str, object]]:
        items = sorted(
            set(self.claims.item) | set(self.gold.item),
            key=lambda item: hashlib.sha256(f"{split} {item}".encode()).digest(),
        )
        first = pd.Index(items[: len(items) // 2])
        in_trial, later_gold = self.claims.item.isin(first), self.gold[~self.gold.item.isin(first)]
        known = self.gold[self.gold.item.isin(first[first.isin(self.gold.item)][:_LABELS])]
        pool = list(first[first.isin(self.gold.item)])
        sheet = srcsel.review(self.claims[in_trial], count=_REVIEWED, items=pool, normalize="text")
        reviewed = sheet.to_pandas().drop(columns="value").merge(self.gold)
        for way, labels in zip(_WAYS, (None, None, known, reviewed), strict=True):
            objective = "coverage" if way == _WAYS[0] else "accuracy"
            for budget in self.budgets:
                with tempfile.TemporaryDirectory() as out:
                    terms = {"objective": objective, "budget": budget, "labels": labels}
                    chosen = srcsel.select(
                        self.claims[in_trial], self.costs, normalize="text", out=out, **terms
                    )
                    answers = srcsel.fuse(self.claims[~in_trial], out).to_pandas()
                yield {
                    "set": self.name,
                    "way": way,
                    "real": len(answers.merge(later_gold)) / len(later_gold),
                    **{key: chosen.summary["accuracy"][key] for key in ("expected", "low", "high")},
                }


def _markets() -> Iterator[_Market]:
    return map(_Market, sorted(public_data().glob("sets/*/")))


def buy(repeats: int) -> None:
    """real accuracy of each objective's choice, and the estimate's; a repeat is a split"""
    runs = pd.DataFrame(
        run
        for market in _markets()
        if not market.is_crowd
        for split in range(repeats)
        for run in market.runs(split)
    )
    runs["error"], runs["width"] = (runs.expected - runs.real).abs(), runs.high - runs.low
    runs["in range"] = runs.real.between(runs.low, runs.high)
    for figure in ("real", "error", "in range", "width"):
        found = runs.pivot_table(figure, "set", "way")[_WAYS]
        found.loc["mean"] = found.mean()
        table(
            [figure, *_WAYS],
            ([name, *(f"{each:.3f}" for each in row)] for name, row in found.iterrows()),
        )


def buy_time(repeats: int) -> None:
    """CPU seconds of select for each objective, at the largest budget, in a warm process"""

    def seconds(market: _Market, objective: str) -> float:
        started = time.process_time()
        srcsel.select(market.claims, market.costs, budget=market.budgets[-1], objective=objective)
        return time.process_time() - started

    def row(market: _Market) -> list[object]:
        turns = [
            [seconds(market, objective) for objective in ("coverage", "accuracy")]
            for _ in range(repeats)
        ]
        coverage, accuracy = np.min(turns, axis=0)
        return [market.name, coverage, accuracy, accuracy / coverage]

    seconds(next(market for market in _markets() if market.is_crowd), "coverage")  # To warm up.
    table(["set", "coverage", "accuracy", "ratio"], map(row, _markets()))

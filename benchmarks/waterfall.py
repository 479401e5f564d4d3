"""Waterfalls: on services with real prices, against the best policy, and the time of a step."""

import hashlib
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import srcsel
from benchmarks.measure import table
from benchmarks.services import KINDS, Services
from benchmarks.workloads import public_data

_LABELS = 100
_SHARES = (0.5, 0.75)
"""Of the most accurate source's price, but never less than the cheapest source's."""


def _shuffled(items: pd.Series, split: int) -> list[str]:
    return sorted(set(items), key=lambda item: hashlib.sha256(f"{split} {item}".encode()).digest())


def _one_split(home: Path, split: int) -> list[float]:
    """Learned on half of the items, and scored on the other half."""
    claims, gold, prices = (
        pd.read_csv(home / name, dtype=str, keep_default_na=False)
        for name in ("claims.csv.gz", "gold.csv", "costs.csv")
    )
    price, items = prices.set_index("source").cost.astype(float), _shuffled(gold.item, split)
    in_trial = claims.item.isin(items[: len(items) // 2])
    labels, later = gold[gold.item.isin(items[:_LABELS])], claims[~in_trial]
    alone = later.merge(gold).groupby("source").size() / later.item.nunique()
    figures, overspend = [alone.max()], []
    for budget in np.maximum(price[alone.idxmax()] * np.array(_SHARES), price.min()):
        with tempfile.TemporaryDirectory() as out:
            srcsel.waterfall(claims[in_trial], prices, budget=budget, labels=labels, out=out)
            done = srcsel.fuse(later, out)
        right = len(done.to_pandas().merge(gold)) / later.item.nunique()
        figures += [alone[price <= budget].max(), right]
        overspend.append(done.summary["spend"]["mean"] / budget - 1)
    return [*figures, max(overspend)]


def waterfall(repeats: int) -> None:
    """accuracy on the public sets that have prices; a repeat is a split of the items"""
    rows = {}
    for prices in sorted(public_data().glob("sets/*/costs.csv")):
        found = np.array([_one_split(prices.parent, split) for split in range(repeats)])
        rows[prices.parent.name] = [*found[:, :-1].mean(axis=0), found[:, -1].max()]
    every = np.array(list(rows.values()))
    rows["all"] = [*every[:, :-1].mean(axis=0), every[:, -1].max()]
    columns = [f"{kind} at {share}" for share in _SHARES for kind in ("one source", "waterfall")]
    table(
        ["set", "best source", *columns, "worst spend over budget"],
        ([name, *(f"{each:.3f}" for each in row)] for name, row in rows.items()),
    )


def _gaps(kind: str, seed: int) -> Iterator[tuple[float, float]]:
    services = Services.random(seed, **KINDS[kind])
    claims, true = services.trial(10_000, seed)
    known = {"labels": true[:_LABELS], "unanswered": len(true) - claims.item.nunique()}
    for budget in map(services.budget, (0.1, 0.25, 0.5)):
        with tempfile.TemporaryDirectory() as out:
            srcsel.waterfall(claims, services.price_table(), budget=budget, out=out, **known)
            accuracy, spend = services.outcome(srcsel.load_plan(out))
        yield services.best_accuracy(budget) - accuracy, spend / budget - 1


def best_policy(repeats: int) -> None:
    """the distance to exhaustive dynamic programming; a repeat is a draw of services"""

    def row(kind: str) -> list[str]:
        gaps, over = np.transpose([each for seed in range(repeats) for each in _gaps(kind, seed)])
        return [kind, *(f"{each:.4f}" for each in (gaps.mean(), gaps.max(), over.max()))]

    table(["services", "mean gap", "largest gap", "worst spend over budget"], map(row, KINDS))


def next_step(repeats: int) -> None:
    """microseconds of CPU for a call of Plan.next"""
    examples = Path(__file__).parent.parent / "examples" / "vendors"
    with tempfile.TemporaryDirectory() as out:
        srcsel.waterfall(examples / "trial.csv", examples / "prices.csv", budget=0.06, out=out)
        plan = srcsel.load_plan(out)
    items = pd.read_csv(examples / "new.csv").groupby("item")
    offers = [dict(zip(own.source, own.value, strict=True)) for _, own in items] * repeats
    started, calls = time.process_time(), 0
    for offered in offers:
        said: dict[str, str | None] = {}
        while (source := plan.next(said)) is not None:
            said[source] = offered.get(source)
        calls += len(said) + 1
    table(["calls", "microseconds"], [[calls, 1e6 * (time.process_time() - started) / calls]])

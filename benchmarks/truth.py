"""Truth discovery on the public sets, and how much of its result is owed to chosen constants."""

import hashlib
import itertools
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import pyarrow as pa

import srcsel
from benchmarks.measure import table
from benchmarks.workloads import public_data
from srcsel.core.block import Array, Block
from srcsel.core.rounds import DriverBlocks
from srcsel.truth.evidence import Evidence
from srcsel.truth.methods import discover

_MOST_CLASSES = 40
_MOST_RANKS = 10
_FOR_ACCURACY = {
    "precision._POWER": [1.0, 1.25, 1.5],
    "precision._FLOOR": [0.03, 0.1],
    "duplicates._RARITY": [16, 32, 64],
}
_FOR_BRIER = {"dependence._SCALE": [1.5, 2.0, 2.5], "dependence._DAMPING": [0.7, 0.8, 0.9]}


@dataclass(frozen=True)
class _Set:
    claims: pd.DataFrame
    gold: pd.Series
    options: dict[str, Any] = field(default_factory=lambda: {"normalize": "text"})

    def values(self, **options: Any) -> pd.DataFrame:
        return srcsel.discover_truth(self.claims, **self.options, **options).to_pandas()


def _read(path: Any, **settings: Any) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False, **settings)


def _sets() -> Iterator[tuple[str, _Set]]:
    for home in sorted((public_data() / "sets").iterdir()):
        gold = _read(home / "gold.csv").set_index("item").value
        yield home.name, _Set(_read(home / "claims.csv.gz"), gold)


def _shuffled(gold: pd.Series) -> pd.Series:
    return gold[sorted(gold.index, key=lambda item: hashlib.sha256(item.encode()).digest())]


def _scores(values: pd.DataFrame, gold: pd.Series) -> tuple[float, float]:
    """Accuracy and confidence. Tied answers share the credit."""
    values = values[values.item.isin(gold.index)]
    top = values[values.probability == values.groupby("item").probability.transform("max")]
    top = top.assign(right=top.value.to_numpy() == gold[top.item].to_numpy())
    means = top.groupby("item")[["right", "probability"]].mean()
    return means.right.sum() / len(gold), means.probability.mean()


def _dawid_skene(claims: pd.DataFrame) -> pd.DataFrame:
    """Where values are not a few classes, a value's class is its rank by votes within its item."""
    from crowdkit.aggregation import DawidSkene

    entries = claims.groupby(["item", "value"]).size().rename("votes").reset_index()
    entries["label"] = entries.value
    if entries.value.nunique() > _MOST_CLASSES:
        entries["label"] = entries.groupby("item").votes.rank("first", ascending=False)
        entries = entries[entries.label <= _MOST_RANKS]
    answers = claims.merge(entries).rename(columns={"source": "worker", "item": "task"})
    found = DawidSkene(n_iter=100).fit_predict_proba(answers).rename_axis("item", columns=None)
    found = found.reset_index().melt("item", var_name="label", value_name="probability")
    return entries.merge(found.astype({"label": entries.label.dtype}))


def _with_means(rows: dict[str, list[float]]) -> Iterator[list[str]]:
    for name, row in {**rows, "mean": np.mean(list(rows.values()), axis=0)}.items():
        yield [name, *(f"{figure:.3f}".removeprefix("0") for figure in row)]


def truth(_repeats: int) -> None:
    """Each method's accuracy without labels, beside crowd-kit's Dawid-Skene."""
    rows = {}
    for name, each in _sets():
        found = [each.values(truth="vote"), _dawid_skene(each.claims)]
        found += [each.values(truth=method) for method in ("accu", "accu-copy", "auto")]
        scores = [_scores(values, each.gold) for values in found]
        accuracy, confidence = scores[-1]
        rows[name] = [*(right for right, _ in scores), confidence, abs(confidence - accuracy)]
    header = ["set", "vote", "Dawid-Skene", "accu", "accu-copy", "auto", "confidence", "off by"]
    table(header, _with_means(rows))
    table(["set", "vote", "accu", "accu-copy", "auto"], _book_and_flights())


def _book_and_flights() -> Iterator[list[object]]:
    book = {"no_header": True, "source_col": 1, "item_col": 2, "value_col": 4, "normalize": "words"}
    times = ["sched_dep_time", "act_dep_time", "sched_arr_time", "act_arr_time"]
    flights = {"source_col": "src", "item_col": "flight", "value_col": times}
    cases: list[tuple[str, str, str, dict[str, Any]]] = [
        ("Book", "book/book.txt", "book/book_golden.txt", book),
        ("Book, similar", "book/book.txt", "book/book_golden.txt", book | {"similarity": "words"}),
        ("Flights", "flights/claims.csv", "flights/truth.csv", flights),
    ]
    for name, claims, gold, options in cases:
        row: list[object] = [name]
        for method in ("vote", "accu", "accu-copy", "auto"):
            given = options | {"truth": method, "gold": public_data() / gold}
            if method == "vote":
                given.pop("similarity", None)
            result = srcsel.discover_truth(public_data() / claims, **given)
            row.append(result.summary["gold"]["accuracy"])
        yield row


def labels(_repeats: int) -> None:
    """Labels from half of the gold items, random or chosen by review; scored on the other half."""
    rows = {}
    for name, each in _sets():
        if len(each.gold) >= 300:
            gold = _shuffled(each.gold)
            pool, rest = gold[: len(gold) // 2], gold[len(gold) // 2 :]
            chosen = srcsel.review(each.claims, items=list(pool.index), **each.options).to_pandas()
            known = [
                None,
                *(part.reset_index() for part in (pool[:30], pool[chosen.item], pool[:100])),
            ]
            scores = [_scores(each.values(labels=part), rest) for part in known]
            errors = [abs(confidence - accuracy) for accuracy, confidence in scores[2:]]
            rows[name] = [*(accuracy for accuracy, _ in scores), *errors]
    header = ["set", "no labels", "30 random", "30 chosen", "100 random"]
    table([*header, "off by, 30 chosen", "off by, 100 random"], _with_means(rows))


def _scorer(each: _Set) -> Callable[[int], tuple[float, float]]:
    """The default's share of errors and Brier score with so many labels. On arrays, for speed."""
    sources, items, values = (
        pd.factorize(each.claims[name], sort=True) for name in ("source", "item", "value")
    )
    pairs, entries = np.unique(items[0] * len(values[1]) + values[0], return_inverse=True)
    owners, keys = np.divmod(pairs, len(values[1]))
    blocks = DriverBlocks([Block.from_claims(sources[0], entries)])
    evidence = Evidence(
        blocks, len(sources[1]), owners, 0 * owners, keys, pa.array(values[1].tolist())
    )
    true: Array = values[1].to_numpy()[keys] == each.gold.reindex(items[1]).to_numpy()[owners]
    order = items[1].get_indexer(_shuffled(each.gold).index)

    def losses(count: int) -> tuple[float, float]:
        known = np.where(np.isin(owners, order[:count]), true, np.nan)
        found = discover(replace(evidence, labels=known), "auto").probabilities
        top = found == evidence.item_maxima(found)[owners]
        right = evidence.item_sums(top & true) / evidence.item_sums(top)
        squares = (evidence.item_maxima(found) - right) ** 2
        return 1 - right[order[count:]].mean(), squares[order[count:]].mean()

    return losses


def _left_out(losses: dict[str, Callable[[], float]], constants: dict[str, Any]) -> list[object]:
    """The settings tried; the mean loss if each family gets the best on the rest; the extremes."""
    grid = []
    for setting in itertools.product(*constants.values()):
        with ExitStack() as stack:
            for name, value in zip(constants, setting, strict=True):
                stack.enter_context(patch(f"srcsel.truth.{name}", value))
            grid.append([loss() for loss in losses.values()])
    found, families = np.array(grid), np.array([name.split("-")[0] for name in losses])
    best_on_others = (found @ (families[:, None] != families)).argmin(axis=0)
    means = found[best_on_others, np.arange(len(losses))].mean(), *np.sort(found.mean(1))[[0, -1]]
    return [len(grid), *(f"{mean:.4f}" for mean in means)]


def truth_constants(_repeats: int) -> None:
    """Errors and Brier score when constants are chosen with each family of sets left out."""
    sets = dict(_sets())
    scorers = {name: _scorer(each) for name, each in sets.items()}
    rows = []
    for count, loss, constants in (
        (0, 0, _FOR_ACCURACY),
        (0, 1, _FOR_BRIER),
        (100, 0, {"learning.DEVIATION": [0.25, 0.5, 1.0]}),
    ):
        losses: dict[str, Callable[[], float]] = {
            name: lambda scorer=scorer, count=count, loss=loss: scorer(count)[loss]
            for name, scorer in scorers.items()
            if len(sets[name].gold) >= 3 * count
        }
        rows.append([count, ("errors", "Brier")[loss], *_left_out(losses, constants)])
    table(["labels", "loss", "settings", "left out", "best setting", "worst setting"], rows)

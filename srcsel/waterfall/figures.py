"""The summary of `srcsel waterfall`. docs/waterfall.md describes its keys."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array
from srcsel.core.errors import counted
from srcsel.core.goals import Budget, Share
from srcsel.core.summary import BLIND_SPOTS, Summary
from srcsel.plan.plan import DIGITS
from srcsel.waterfall.learning import Learner, Tried
from srcsel.waterfall.tree import tree_of

_FEW_ITEMS = 100
"""A trial of fewer items gets a warning: its shares are uncertain by ten points."""
_MANY_LONE = 0.1
"""The share of items with a single source at which to warn. With independent sources, up to about
half as many more would have no answer."""


def figures_of(learner: Learner, chosen: Tried, goal: Budget | Share) -> Summary:
    """Return the summary's keys that describe the chosen waterfall."""
    budgeted = isinstance(goal, Budget)
    return {
        "goal": "max_accuracy" if budgeted else "min_spend",
        "budget": float(goal.amount) if isinstance(goal, Budget) else None,
        "target": None if isinstance(goal, Budget) else float(goal.share),
        "accuracy": asdict(chosen.accuracy),
        "spend": {
            "expected": chosen.spend,
            "high": float(f"{chosen.most_spend:.9g}"),
            "all_sources": float(f"{sum(each.spend for each in learner.alone):.12g}"),
            "lookups": learner.mean(chosen.fused.asked()[0]),
        },
        "sources": sources_table(learner, chosen).to_pylist(),
        "tree": tree_of(
            chosen.plan, learner.entries, learner.weights, learner.claims_for(chosen.plan)
        ),
        "while_unanswered": _while_unanswered(chosen),
        "curve": _curve(list(learner.curve.values()), chosen),
    }


def _curve(points: list[Tried], chosen: Tried) -> list[Summary]:
    """Return accuracy against spend, levelled by isotonic regression through the chosen point. Each
    point is better than a cheaper one, so a dip or a peak is the noise of the labels."""
    by_spend = {each.spend: each.accuracy.expected for each in (*points, chosen)}
    spends = sorted(by_spend)
    found, own = np.array([by_spend[each] for each in spends]), spends.index(chosen.spend)
    before = np.minimum(_rising(found[:own]), found[own])
    after = np.maximum(_rising(found[own + 1 :]), found[own])
    levelled = np.concatenate([before, [found[own]], after]).round(DIGITS).tolist()
    return [{"spend": at, "accuracy": each} for at, each in zip(spends, levelled, strict=True)]


def _rising(values: Array) -> Array:
    """Return the nearest values that never fall: max(i ≤ k) of min(j ≥ k) of the mean of i..j."""
    count = len(values)
    return np.array(
        [
            max(min(values[i : j + 1].mean() for j in range(k, count)) for i in range(k + 1))
            for k in range(count)
        ]
    )


def sources_table(learner: Learner, chosen: Tried) -> pa.Table:
    """Return each source's price, use and accuracy alone, the most asked first."""
    priced, plan = learner.priced, chosen.plan
    sizes, asked = chosen.fused.asked()
    shares = np.bincount(asked, np.repeat(learner.weights, sizes), len(plan.sources)).round(9)
    spend = [learner.mean(each) for each in chosen.fused.charges()]
    places = [plan.places.get(source, -1) for source in priced.sources]
    table = pa.table(
        {
            "source": priced.sources,
            "price": [price.amount for price in priced.prices],
            "charged": ["hit" if price.per_hit else "call" for price in priced.prices],
            "asked": np.append(shares, 0)[places],
            "spend": np.append(spend, 0)[places],
            "accuracy_alone": [each.accuracy.expected for each in learner.alone],
            "spend_alone": [each.spend for each in learner.alone],
        }
    )
    return table.sort_by([("asked", "descending"), ("price", "ascending"), ("source", "ascending")])


def _while_unanswered(chosen: Tried) -> list[str]:
    """Return the sources that the plan asks in turn, for as long as nobody answers."""
    sources, plan = dict[str, None](), chosen.plan
    while (source := plan.next(sources, plan.scheme.value_columns[0])) is not None:
        sources[source] = None
    return list(sources)


def warnings_of(learner: Learner, knows_unanswered: bool) -> list[str]:
    trial, found = learner.trial, []
    if reason := learner.alone[0].accuracy.blind_spot:
        found.append(BLIND_SPOTS[reason])
    if len(trial) < _FEW_ITEMS:
        found.append(
            f"The trial has only {counted(len(trial), 'item')}. With a few hundred, the waterfall "
            "would be better, and its spend surer."
        )
    claims = learner.claims
    pairs = np.unique(claims.per_claim(claims.ids) << 32 | trial.entries.items[claims.entries])
    speaking = np.bincount(pairs & 2**32 - 1, minlength=len(trial))
    lone = float(trial.weights[speaking == 1].sum())
    if lone >= _MANY_LONE and len(claims) > 1 and not knows_unanswered:
        found.append(
            f"Only one source answered {lone:.0%} of the items, so there may be some that none "
            "did. They cost money and get no answer: give their number as `unanswered`, even if 0."
        )
    return found

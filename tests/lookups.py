"""Trials for waterfalls, and a plan used as a service would."""

import itertools

import numpy as np
import pandas as pd


def open_trial(sources, items, seed=0):
    """Claims whose values never recur, with gaps and some double answers; true values; prices."""
    rng, names = np.random.default_rng(seed), [f"s{at:02}" for at in range(sources)]
    rows = [
        (source, f"i{item:05}", f"v{item}-{0 if rng.random() < skill else rng.integers(1, 6)}")
        for source, skill in zip(names, np.linspace(0.65, 0.9, sources), strict=True)
        for item in range(items)
        for _ in range(rng.choice(3, p=[0.2, 0.77, 0.03]))
    ]
    claims = pd.DataFrame(rows, columns=["source", "item", "value"]).drop_duplicates()
    true = pd.DataFrame({"item": sorted(set(claims.item))})
    true["value"] = [f"v{int(item[1:])}-0" for item in true.item]
    return claims, true, dict(zip(names, np.geomspace(1, 5, sources).round(2), strict=True))


def drive(plan, claims, column=None):
    """For each item, whom `Plan.next` asks and what `Plan.answer` then gives."""
    rows = sorted(claims[["item", "source", "value"]].itertuples(index=False))
    for item, own in itertools.groupby(rows, lambda row: row.item):
        offered, said = {}, {}
        for row in own:
            offered.setdefault(row.source, []).append(row.value)
        while (source := plan.next(said, column)) is not None:
            said[source] = offered.get(source)
        yield item, list(said), plan.answer(said, column)

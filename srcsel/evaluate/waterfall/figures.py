"""The summary of `srcsel waterfall`. docs/waterfall.md describes its keys."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np
import pyarrow as pa

from srcsel.core.goals import Budget, Share
from srcsel.core.summary import Summary
from srcsel.evaluate.trial import trial_of
from srcsel.evaluate.waterfall.learning import Learner, Tried, mean_of
from srcsel.evaluate.waterfall.tree import tree_of
from srcsel.index.known import Known
from srcsel.plan.fusing import fused


def figures_of(learner: Learner, chosen: Tried, goal: Budget | Share) -> Summary:
    trial, plan = learner.trial, chosen.plan
    budgeted = isinstance(goal, Budget)
    return {
        "goal": "max_accuracy" if budgeted else "min_spend",
        "budget": float(goal.amount) if isinstance(goal, Budget) else None,
        "accuracy": asdict(chosen.accuracy),
        "spend": {
            "expected": chosen.spend,
            "high": float(f"{chosen.most_spend:.9g}"),
            "all_sources": float(f"{sum(each.spend for each in learner.alone):.12g}"),
            "lookups": mean_of(trial, chosen.fused.asked()[0]),
        },
        "sources": sources_table(learner, chosen).to_pylist(),
        "tree": tree_of(plan, trial, learner.claims_for(plan, learner.claims)),
        "reserves": _reserves(chosen),
        "curve": [
            {"spend": each.spend, "accuracy": each.accuracy.expected}
            for each in sorted(learner.curve.values(), key=lambda each: each.spend)
        ],
    }


def sources_table(learner: Learner, chosen: Tried) -> pa.Table:
    """The most asked first."""
    trial, priced, plan = learner.trial, learner.priced, chosen.plan
    sizes, asked = chosen.fused.asked()
    shares = np.bincount(asked, np.repeat(trial.weights, sizes), len(plan.sources)).round(9)
    spend = [mean_of(trial, each) for each in chosen.fused.charges()]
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


def _reserves(chosen: Tried) -> list[str]:
    """Whom the plan asks in turn, for as long as nobody answers."""
    sources, plan = dict[str, None](), chosen.plan
    while (source := plan.next(sources, plan.scheme.value_columns[0])) is not None:
        sources[source] = None
    return list(sources)


def gold_scores(learner: Learner, chosen: Tried, gold: Known) -> Summary:
    trial, plan = trial_of(learner.index, gold.items * 1.0), chosen.plan
    claims = learner.claims_for(plan, trial.claims(learner.index.blocks, learner.priced.ids))
    done = fused(plan, trial.entries, claims)
    return {
        "items": len(trial),
        "accuracy": mean_of(trial, np.append(gold.entries[trial.rows], 0)[done.answers]),
        "confidence": mean_of(trial, done.probabilities),
    }

"""From the oracles' instances to the solvers' arrays."""

from dataclasses import replace

import numpy as np

from srcsel.core.block import Block
from srcsel.core.rounds import DriverBlocks
from srcsel.coverage.goal import ReachTarget, WithinBudget
from srcsel.coverage.problem import Problem


def problem_of(instance, target=None, budget=None, blocks=1, **settings):
    pairs = np.array([(s, e) for s, entries in instance.claims.items() for e in entries])
    whole = Block.from_claims(*pairs.T)
    whole = replace(whole, costs=[instance.costs[source] for source in whole.ids])
    weights = np.array(list(instance.weights.values())) * (
        whole.claim_counts(len(instance.weights)) > 0
    )
    held = DriverBlocks(map(whole.take, np.array_split(np.arange(len(whole)), blocks)))
    goal = ReachTarget(target) if budget is None else WithinBudget(budget)
    return Problem(held, weights, goal, **settings)


def goal_of(instance, kind):
    if kind == "budget":
        return {"budget": instance.cost(instance.claims) // 4}
    return {"target": instance.total if kind == "cover" else -(-instance.total * 7 // 10)}


NOTHING = Block.join([])
GOALS = ["cover", "share", "budget"]

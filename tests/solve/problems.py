"""From the oracles' instances to the solvers' arrays."""

from dataclasses import replace

import numpy as np

from srcsel.rounds.base import DriverBlocks
from srcsel.rounds.block import Block
from srcsel.solve.problem import UNLIMITED, Problem


def problem_of(instance, target=None, budget=None, blocks=1, **settings):
    pairs = np.array([(s, e) for s, entries in instance.claims.items() for e in entries])
    whole = Block.from_claims(*pairs.T)
    whole = replace(whole, costs=[instance.costs[source] for source in whole.ids])
    weights = np.array(list(instance.weights.values())) * (
        whole.claim_counts(len(instance.weights)) > 0
    )
    held = DriverBlocks(map(whole.take, np.array_split(np.arange(len(whole)), blocks)))
    goal = (UNLIMITED if each is None else each for each in (target, budget))
    return Problem(held, weights, *goal, **settings)


def goal_of(instance, kind):
    if kind == "budget":
        return {"budget": instance.cost(instance.claims) // 4}
    return {"target": instance.total if kind == "cover" else -(-instance.total * 7 // 10)}


NOTHING = Block.join([])
GOALS = ["cover", "share", "budget"]

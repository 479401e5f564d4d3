"""Patterns against plain sets, and against the entries that they stand for."""

from collections import Counter
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest

from srcsel.core.block import Block
from srcsel.core.rounds import DriverBlocks
from srcsel.coverage import patterns
from srcsel.coverage.goal import WithinBudget
from srcsel.coverage.greedy import picks_in_order
from srcsel.coverage.patterns import Patterns
from srcsel.coverage.problem import Problem


def merged(claims, weights, random):
    parts = np.array_split(random.permutation(len(weights)), 3)
    found = [
        Patterns.of(Block.from_claims(*np.nonzero(claims[:, own])), weights[None, own], len(claims))
        for own in parts
    ]
    return reduce(Patterns.merge, found)


def drawn(seed, sources):
    random = np.random.default_rng(seed)
    kinds = random.random((sources, 40)) < random.uniform(0.05, 0.6)
    kinds[random.integers(sources, size=40), np.arange(40)] = True
    weights = random.integers(0, 4, 300) * 333_333_333
    return kinds[:, random.integers(40, size=300)], weights, random


@pytest.mark.parametrize("sources", [1, 5, 64, 65, 200])
@pytest.mark.parametrize("seed", range(6))
def test_patterns_give_the_picks_and_gains_of_entries(sources, seed):
    claims, weights, random = drawn(seed, sources)
    found, costs = merged(claims, weights, random), random.integers(1, 4, sources)
    assert len(found.keys) == len(np.unique(claims[:, weights > 0], axis=1).T)

    def picks(block, weights):
        blocks = DriverBlocks([replace(block, costs=costs[block.ids])])
        return np.array(picks_in_order(Problem(blocks, weights, WithinBudget(9)))).tolist()

    assert picks(Block.join(found.blocks(sources).blocks), found.weights[0]) == picks(
        Block.from_claims(*np.nonzero(claims)), weights
    )


def test_sets_with_one_hash_stay_apart(monkeypatch):
    monkeypatch.setattr(patterns, "source_codes", lambda ids: ids % np.uint64(2))
    claims, weights, random = drawn(0, 70)
    found, sums, expected = merged(claims, weights, random), Counter(), Counter()
    lists = np.split(found.sources, np.cumsum(found.sizes)[:-1])
    for sources, weight in zip(lists, found.weights[0], strict=True):
        sums[tuple(sources)] += weight
    for column, weight in zip(claims.T, weights, strict=True):
        expected[tuple(np.flatnonzero(column))] += weight
    assert sums == expected

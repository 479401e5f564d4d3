"""The weighted vote and its search, against plain Python over every set."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from srcsel.accuracy import shortlist
from srcsel.accuracy.screening import Screening, affordable_sets
from srcsel.accuracy.vote import WeightedVote
from srcsel.core.block import Block

PLENTY = 10**12


def vote_of(seed, sources=7, items=12, values=3):
    """With ties, free sources, and sources that give several values for an item."""
    random, entries = np.random.default_rng(seed), items * values
    claimed = random.random((sources, entries)) < 0.25
    claimed[np.arange(sources), random.integers(entries, size=sources)] = True
    block = Block.from_claims(*np.nonzero(claimed))
    return WeightedVote(
        replace(block, costs=random.integers(0, 5, sources)),
        random.integers(1, 4, block.claims),
        np.repeat(np.arange(items), values),
        random.integers(0, 2, entries),
        random.integers(-20, 100, entries),
        random.integers(0, 4, sources),
    )


def plain_value(vote, rows):
    scores, offsets = {}, vote.sources.offsets
    for row in rows:
        for claim in range(offsets[row], offsets[row + 1]):
            entry = int(vote.sources.entries[claim])
            scores[entry] = scores.get(entry, vote.head_starts[entry]) + vote.votes[claim]
    answers = {
        vote.items[entry]: entry for entry in sorted(scores, key=lambda at: (scores[at], -at))
    }
    return sum(vote.worth[entry] for entry in answers.values())


def subsets(count):
    return [rows for size in range(count + 1) for rows in combinations(range(count), size)]


def merit(vote, rows):
    return plain_value(vote, rows) - vote.least_gain(rows), -vote.cost(rows)


@pytest.mark.parametrize("seed", range(10))
def test_a_tally_and_its_gains_equal_a_plain_count(seed):
    vote = vote_of(seed, sources=5)
    for rows in subsets(5):
        tally = vote.tally(rows)
        assert tally.value == plain_value(vote, rows)
        for row in set(range(5)) - set(rows):
            gain = plain_value(vote, (*rows, row)) - tally.value
            assert tally.gains()[row] == tally.gains(first=row)[0] == gain


@pytest.mark.parametrize("seed", range(30))
def test_the_search_equals_brute_force(seed):
    vote, included = vote_of(seed), (3,) * (seed % 3 == 0)
    budget = vote.cost(included) + seed % 12
    allowed = [
        rows for rows in subsets(7) if vote.cost(rows) <= budget and set(included) <= set(rows)
    ]
    assert sorted(affordable_sets(vote.sources.costs, included, budget)) == sorted(allowed)
    screening = Screening(vote, included, PLENTY)
    assert screening.search(budget)
    (found,) = screening.best(budget)
    assert found in allowed
    assert merit(vote, found) == max(merit(vote, rows) for rows in allowed)


def test_the_local_search_nearly_always_finds_the_best(monkeypatch):
    def best(vote):
        screening = Screening(vote, (), PLENTY)
        screening.search(7)
        return merit(vote, screening.best(7)[0])

    votes = [vote_of(seed, sources=9, items=20) for seed in range(20)]
    optima = list(map(best, votes))
    monkeypatch.setattr(Screening, "_exhaust", lambda *_: False)
    assert sum(best(vote) == top for vote, top in zip(votes, optima, strict=True)) >= 18


def test_two_sources_help_where_neither_does_alone():
    """Source 0 is wrong, with a vote of 3. The others are right, with 2 each."""
    sources = replace(Block.from_claims(np.arange(3), np.array([0, 1, 1])), costs=[1, 1, 1])
    zeros = np.zeros(2, int)
    vote = WeightedVote(
        sources, np.array([3, 2, 2]), zeros, zeros, np.array([0, 9]), np.ones(3, int)
    )
    assert Screening(vote, (0,), work=0).quick(3) == (0, 1, 2)
    assert Screening(vote, (0,), work=0).quick(2) == (0,)


def test_a_shortlist_does_not_depend_on_the_blocks(monkeypatch):
    monkeypatch.setattr(shortlist, "MOST_SOURCES", 6)
    vote = vote_of(0, sources=40)
    right, given = np.maximum(vote.worth, 0), np.full(len(vote.worth), 100)
    whole = shortlist.strongest(vote.sources, right, given, 3)
    parts = (vote.sources.take(rows) for rows in (np.arange(17), np.arange(17, 40)))
    merged = shortlist.merge_strongest(*(shortlist.strongest(p, right, given, 3) for p in parts))
    assert merged[0] == whole[0] == (vote.sources.costs <= 3).sum()
    assert shortlist.cut(merged[1]).tolist() == shortlist.cut(whole[1]).tolist()

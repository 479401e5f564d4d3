"""The ballot and its search, against plain Python over every set."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from srcsel.core.block import Block
from srcsel.solve.accuracy import shortlist
from srcsel.solve.accuracy.ballot import Ballot
from srcsel.solve.accuracy.search import Screening, affordable_sets

PLENTY = 10**12


def ballot_of(seed, sources=7, items=12, values=3):
    """With ties, free sources, and sources that give several values for an item."""
    random, entries = np.random.default_rng(seed), items * values
    claimed = random.random((sources, entries)) < 0.25
    claimed[np.arange(sources), random.integers(entries, size=sources)] = True
    block = Block.from_claims(*np.nonzero(claimed))
    return Ballot(
        replace(block, costs=random.integers(0, 5, sources)),
        random.integers(1, 4, block.claims),
        np.repeat(np.arange(items), values),
        random.integers(0, 2, entries),
        random.integers(-20, 100, entries),
        random.integers(0, 4, sources),
    )


def plain_value(ballot, rows):
    scores, offsets = {}, ballot.sources.offsets
    for row in rows:
        for claim in range(offsets[row], offsets[row + 1]):
            entry = int(ballot.sources.entries[claim])
            scores[entry] = scores.get(entry, ballot.head_starts[entry]) + ballot.votes[claim]
    answers = {
        ballot.items[entry]: entry for entry in sorted(scores, key=lambda at: (scores[at], -at))
    }
    return sum(ballot.worth[entry] for entry in answers.values())


def subsets(count):
    return [rows for size in range(count + 1) for rows in combinations(range(count), size)]


def merit(ballot, rows):
    return plain_value(ballot, rows) - ballot.toll(rows), -ballot.cost(rows)


@pytest.mark.parametrize("seed", range(10))
def test_a_tally_and_its_gains_equal_a_plain_count(seed):
    ballot = ballot_of(seed, sources=5)
    for rows in subsets(5):
        tally = ballot.tally(rows)
        assert tally.value == plain_value(ballot, rows)
        for row in set(range(5)) - set(rows):
            gain = plain_value(ballot, (*rows, row)) - tally.value
            assert tally.gains()[row] == tally.gains(first=row)[0] == gain


@pytest.mark.parametrize("seed", range(30))
def test_the_search_equals_brute_force(seed):
    ballot, included = ballot_of(seed), (3,) * (seed % 3 == 0)
    budget = ballot.cost(included) + seed % 12
    allowed = [
        rows for rows in subsets(7) if ballot.cost(rows) <= budget and set(included) <= set(rows)
    ]
    assert sorted(affordable_sets(ballot.sources.costs, included, budget)) == sorted(allowed)
    screening = Screening(ballot, included, PLENTY)
    assert screening.search(budget)
    (found,) = screening.best(budget)
    assert found in allowed
    assert merit(ballot, found) == max(merit(ballot, rows) for rows in allowed)


def test_the_local_search_nearly_always_finds_the_best(monkeypatch):
    def best(ballot):
        screening = Screening(ballot, (), PLENTY)
        screening.search(7)
        return merit(ballot, screening.best(7)[0])

    ballots = [ballot_of(seed, sources=9, items=20) for seed in range(20)]
    optima = list(map(best, ballots))
    monkeypatch.setattr(Screening, "_exhaust", lambda *_: False)
    assert sum(best(ballot) == top for ballot, top in zip(ballots, optima, strict=True)) >= 18


def test_two_sources_help_where_neither_does_alone():
    """Source 0 is wrong, with a vote of 3. The others are right, with 2 each."""
    sources = replace(Block.from_claims(np.arange(3), np.array([0, 1, 1])), costs=[1, 1, 1])
    zeros = np.zeros(2, int)
    ballot = Ballot(sources, np.array([3, 2, 2]), zeros, zeros, np.array([0, 9]), np.ones(3, int))
    assert Screening(ballot, (0,), work=0).quick(3) == (0, 1, 2)
    assert Screening(ballot, (0,), work=0).quick(2) == (0,)


def test_a_shortlist_does_not_depend_on_the_blocks(monkeypatch):
    monkeypatch.setattr(shortlist, "MOST_SOURCES", 6)
    ballot = ballot_of(0, sources=40)
    right, given = np.maximum(ballot.worth, 0), np.full(len(ballot.worth), 100)
    whole = shortlist.strongest(ballot.sources, right, given, 3)
    parts = (ballot.sources.take(rows) for rows in (np.arange(17), np.arange(17, 40)))
    merged = shortlist.merge_strongest(*(shortlist.strongest(p, right, given, 3) for p in parts))
    assert merged[0] == whole[0] == (ballot.sources.costs <= 3).sum()
    assert shortlist.cut(merged[1]).tolist() == shortlist.cut(whole[1]).tolist()

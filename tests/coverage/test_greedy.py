import numpy as np
import pytest

from benchmarks.solving import solve
from srcsel.coverage import argmax, greedy
from tests.coverage.problems import GOALS, NOTHING, goal_of, problem_of
from tests.oracles import Instance, inclusion_exclusion, plain_greedy, random_instance


@pytest.mark.parametrize("seed", range(20))
def test_gains_equal_inclusion_exclusion(seed):
    instance = random_instance(seed, 9, 14)
    choice = solve(problem_of(instance, instance.total), NOTHING, "greedy")
    ids = choice.ids.tolist()
    assert choice.gains.tolist() == [
        inclusion_exclusion(instance, s, ids[:at]) for at, s in enumerate(ids)
    ]
    assert choice.losses.tolist() == [inclusion_exclusion(instance, s, set(ids) - {s}) for s in ids]


@pytest.mark.parametrize("heap_sources", [6, 70])
@pytest.mark.parametrize("kind", GOALS)
@pytest.mark.parametrize("seed", range(25))
def test_picks_equal_the_plain_algorithm(seed, kind, heap_sources, monkeypatch):
    # With more sources than a heap holds, the compiled loops run.
    monkeypatch.setattr(argmax, "_HEAP_SOURCES", heap_sources)
    monkeypatch.setattr(greedy, "_CLAIMS_WORTH_SHRINKING", 0)
    instance = random_instance(seed, 70, 40)
    goal = goal_of(instance, kind)
    goal = {"budget": goal["budget"] // 5} if kind == "budget" else goal
    expected = plain_greedy(instance, **goal)
    for pruning in (True, False):
        for cap, blocks in ((10**9, 1), (10**9, 4), (1, 3), (12, 1), (50, 7)):
            problem = problem_of(
                instance, **goal, blocks=blocks, driver_claims=cap, source_pruning=pruning
            )
            assert solve(problem, NOTHING, "greedy").ids.tolist() == expected


@pytest.mark.parametrize("seed", range(4))
def test_streaming_equals_rescoring_on_many_sources(seed):
    instance = random_instance(seed, 60_000, 600, 9)
    plain, streamed, capped = (
        greedy.picks_in_order(problem_of(instance, instance.total, blocks=5, **settings))[
            0
        ].tolist()
        for settings in ({"source_pruning": False}, {}, {"driver_claims": 9_000})
    )
    assert streamed == plain == capped


def test_a_cap_of_one_claim_makes_one_pick_a_round():
    instance = random_instance(3, 30, 20)
    choice = solve(problem_of(instance, instance.total, driver_claims=1), NOTHING, "greedy")
    assert choice.found.rounds == len(choice.ids) > 2


def test_theorem_3_needs_the_best_single_source():
    instance = Instance({0: {0}, 1: {1}}, {0: 2, 1: 100}, {0: 1, 1: 100})
    assert solve(problem_of(instance, budget=100), NOTHING, "greedy").ids.tolist() == [1]


def test_what_no_longer_fits_is_skipped():
    instance = Instance({0: {0}, 1: {1}, 2: {2}}, {0: 60, 1: 45, 2: 8}, {0: 6, 1: 5, 2: 4})
    assert solve(problem_of(instance, budget=10), NOTHING, "greedy").ids.tolist() == [0, 2]


def test_theorem_2_fails_for_the_weighted_greedy():
    """One source has every entry, but a heavy entry each lures the greedy to all the others."""
    count = 9
    claims = {source: {source} for source in range(count)} | {count: set(range(count))}
    instance = Instance(
        claims, {e: 10**e for e in range(count)}, dict.fromkeys(range(count), 10) | {count: 12}
    )
    problem = problem_of(instance, instance.total)
    assert solve(problem, NOTHING, "greedy").sources.costs.sum() > 12 * (1 + np.log(count))
    assert solve(problem, NOTHING, "refine").ids.tolist() == [count]

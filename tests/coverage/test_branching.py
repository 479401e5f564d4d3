import numpy as np
import pytest

from benchmarks.solving import solve
from srcsel.coverage import effort, search
from srcsel.coverage.branching import branch_and_bound
from srcsel.coverage.effort import Effort
from srcsel.coverage.greedy import greedy
from tests.coverage.problems import GOALS, NOTHING, goal_of, problem_of
from tests.oracles import brute_force, random_instance


@pytest.mark.parametrize("kind", GOALS)
@pytest.mark.parametrize("seed", range(25))
def test_against_brute_force(seed, kind):
    instance = random_instance(seed, 10, 40)
    goal = goal_of(instance, kind)
    problem = problem_of(instance, **goal, blocks=2)
    worst = NOTHING if kind == "budget" else problem.blocks.gather(np.arange(10))
    best, proved = branch_and_bound(problem, worst, Effort(None, 10**6))
    assert proved
    assert problem.allows(best)
    assert problem.objective(best) == brute_force(instance, **goal)


@pytest.mark.parametrize("kind", GOALS)
def test_all_64_bits_agree_with_highs(kind, monkeypatch):
    instance = random_instance(3, 64, 45, 9)
    problem = problem_of(
        instance, **goal_of(instance, kind) | ({"budget": 9} if kind == "budget" else {})
    )
    best, proved = branch_and_bound(problem, greedy(problem).sources, Effort(None, 10**6))
    monkeypatch.setattr(search, "has_few_sources", lambda problem: False)
    assert proved
    assert problem.objective(best) == solve(problem, NOTHING).bound


def test_a_search_cut_short_proves_nothing(monkeypatch):
    monkeypatch.setattr(effort, "_DEFAULT_WORK", 1000)
    instance = random_instance(0, 40, 300, 30)
    problem = problem_of(instance, **goal_of(instance, "budget"))
    best, proved = branch_and_bound(problem, NOTHING, Effort(None, 10**6))
    assert not proved
    assert problem.allows(best)

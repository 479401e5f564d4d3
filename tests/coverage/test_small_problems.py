"""The exact solvers that compile nothing, against brute force."""

import numpy as np
import pytest

from srcsel.coverage import refine, subsets
from srcsel.coverage.effort import Effort
from srcsel.coverage.exact import ExactResult
from srcsel.coverage.greedy import greedy
from tests.coverage.problems import GOALS, NOTHING, goal_of, problem_of
from tests.oracles import Instance, brute_force, random_instance


def outright(problem, start):
    return refine.solved_outright(problem, start, Effort(None, 10**6))


@pytest.mark.parametrize("kind", GOALS)
@pytest.mark.parametrize("seed", range(20))
def test_against_brute_force(seed, kind):
    instance = random_instance(seed, 9, 14)
    goal = goal_of(instance, kind)
    problem, optimum = problem_of(instance, **goal, blocks=2), brute_force(instance, **goal)
    worst = NOTHING if kind == "budget" else problem.blocks.gather(np.arange(9))
    for solver in (subsets.best_subset, outright):
        best = solver(problem, worst)
        assert problem.allows(best)
        assert problem.objective(best) == optimum


@pytest.mark.parametrize("solver", [subsets.best_subset, outright])
@pytest.mark.parametrize("goal", [{"target": 1}, {"budget": 1}])
def test_a_start_that_ties_is_kept(solver, goal):
    problem = problem_of(Instance({0: {0}, 1: {0}}, {0: 1}, {0: 1, 1: 1}), **goal)
    for source in (0, 1):
        assert solver(problem, problem.blocks.gather(np.array([source]))).ids.tolist() == [source]


def test_subsets_are_not_tried_of_too_many_sources():
    sources = range(subsets.MOST_SOURCES + 1)
    ones = dict.fromkeys(sources, 1)
    problem = problem_of(Instance({s: {s} for s in sources}, ones, ones), budget=3)
    assert subsets.best_subset(problem, NOTHING) is None


def test_what_highs_did_not_prove_is_left_to_the_search(monkeypatch):
    instance = random_instance(1, 11, 16)
    problem = problem_of(instance, **goal_of(instance, "budget"))

    def unproved(core, classes, start, *limits):
        return ExactResult(start, instance.total + 1)

    monkeypatch.setattr(refine, "solve_exactly", unproved)
    assert outright(problem, greedy(problem).sources) is None

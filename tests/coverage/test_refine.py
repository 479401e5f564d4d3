import numpy as np
import pytest

from benchmarks.solving import solve
from srcsel.coverage import core, effort, refine, search
from tests.coverage.problems import GOALS, NOTHING, goal_of, problem_of
from tests.oracles import brute_force, random_instance


@pytest.fixture(autouse=True)
def _no_short_cuts(monkeypatch):
    """These problems are small enough to be solved before the search under test begins."""
    monkeypatch.setattr(search, "best_subset", lambda *arguments: None)
    monkeypatch.setattr(search, "solved_outright", lambda *arguments: None)


def check(instance, goal, choice, included=()):
    """Feasible, and on the right side of the optimum. Returns (found, optimum)."""
    ids, optimum = choice.ids.tolist(), brute_force(instance, **goal, included=included)
    assert set(included) <= set(ids)
    assert len(set(ids)) == len(ids)
    if "budget" in goal:
        assert instance.cost(ids) <= goal["budget"]
        assert instance.contribution(ids) <= optimum <= choice.bound
        return instance.contribution(ids), optimum
    assert instance.contribution(ids) >= goal["target"]
    assert choice.bound <= optimum <= instance.cost(ids)
    return instance.cost(ids), optimum


@pytest.mark.parametrize("kind", GOALS)
@pytest.mark.parametrize("seed", range(30))
def test_against_brute_force(seed, kind, monkeypatch):
    instance = random_instance(seed, 11, 16)
    goal = goal_of(instance, kind)
    problem = problem_of(instance, **goal, blocks=2, driver_claims=10**9 if seed % 3 else 5)
    included = [0] if seed % 2 and instance.costs[0] <= goal.get("budget", np.inf) else []
    bought = problem.blocks.gather(np.array(included))
    choices = {name: solve(problem, bought, name) for name in ("greedy", "grasp", "refine")}
    found = {name: check(instance, goal, choice, included) for name, choice in choices.items()}
    assert problem.merit(choices["refine"].sources) >= problem.merit(choices["greedy"].sources)
    assert found["refine"][0] == found["refine"][1]
    assert choices["refine"].losses[len(included) :].all()
    monkeypatch.undo()
    short_cut = solve(problem, bought)
    assert check(instance, goal, short_cut, included) == (short_cut.bound, short_cut.bound)
    assert short_cut.losses[len(included) :].all()


@pytest.mark.parametrize("kind", GOALS)
@pytest.mark.parametrize("seed", range(15))
def test_the_bound_from_prices_alone_is_valid(seed, kind, monkeypatch):
    monkeypatch.setattr(refine._Search, "improve", lambda self, until: None)
    monkeypatch.setattr(refine, "_EXACT_SOURCES", 0)
    monkeypatch.setattr(search, "has_few_sources", lambda problem: False)
    instance = random_instance(100 + seed, 11, 16)
    goal = goal_of(instance, kind)
    check(instance, goal, solve(problem_of(instance, **goal), NOTHING))


@pytest.mark.parametrize("solver", ["refine", "grasp"])
def test_same_answer_whatever_the_blocks(solver, monkeypatch):
    monkeypatch.setattr(effort, "_DEFAULT_WORK", 10**8)
    instance = random_instance(1, 3000, 400, 12)
    first, second = (
        solve(problem_of(instance, instance.total, blocks=n), NOTHING, solver) for n in (1, 7)
    )
    assert (first.ids.tolist(), first.bound) == (second.ids.tolist(), second.bound)


@pytest.mark.parametrize("solver", ["refine", "grasp"])
def test_no_time_still_gives_a_selection(solver):
    instance = random_instance(5, 10, 16)
    goal = goal_of(instance, "cover")
    check(instance, goal, solve(problem_of(instance, **goal), NOTHING, solver, time_limit=0))


def test_scores_stay_right_as_sources_come_and_go():
    instance = random_instance(2, 30, 25)
    problem = problem_of(instance, instance.total)
    held = core.make_core(problem.blocks.blocks[0], problem.weights, problem.goal)
    state = core.new_state(held, 1.0 * held.weights, np.zeros(len(held.ids), bool))
    for row in np.random.default_rng(0).integers(len(held.ids), size=60):
        core.flip(held, state, row)
        chosen = set(held.ids[state.chosen].tolist())
        now = instance.contribution(chosen)
        assert state.tally[core.CONTRIBUTION] == now
        assert state.scores.tolist() == [
            abs(instance.contribution(chosen ^ {s}) - now) for s in held.ids
        ]

"""What HiGHS proves counts only if it ran to one of its limits."""

import highspy
import numpy as np
import pytest

from srcsel.coverage.core import make_core
from srcsel.coverage.exact import ExactResult, entry_classes, solve_exactly
from tests.coverage.problems import goal_of, problem_of
from tests.oracles import brute_force, random_instance

INSTANCE = random_instance(1, 11, 16)
GOAL = goal_of(INSTANCE, "share")


def solved():
    problem = problem_of(INSTANCE, **GOAL)
    core = make_core(problem.blocks.blocks[0], problem.weights, problem.goal)
    return solve_exactly(core, entry_classes(core, 10**6), np.ones(len(core.ids), bool), None, 60)


def test_after_the_callers_own_use_of_highs():
    highspy.Highs.resetGlobalScheduler(True)
    theirs = highspy.Highs()
    theirs.setOptionValue("output_flag", False)
    theirs.setOptionValue("threads", 3)
    theirs.run()
    try:
        assert solved().bound == brute_force(INSTANCE, **GOAL)
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_a_failed_run_proves_nothing(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda self: highspy.HighsStatus.kError)
    assert solved() == ExactResult(None, None)


@pytest.mark.parametrize("end", ["kInfeasible", "kSolveError", "kUnknown", "kMemoryLimit"])
def test_nor_does_an_odd_end(monkeypatch, end):
    status = getattr(highspy.HighsModelStatus, end)
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda self: status)
    assert solved().bound is None

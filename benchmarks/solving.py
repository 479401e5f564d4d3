"""The coverage solvers on a bare problem, for the benchmarks and the tests."""

from srcsel.core.block import Block
from srcsel.coverage.choice import Choice, choose
from srcsel.coverage.objective import Search
from srcsel.coverage.problem import Problem
from srcsel.coverage.search import Coverage


def solve(
    problem: Problem, included: Block, solver: str = "refine", time_limit: float | None = None
) -> Choice:
    return choose(Coverage(problem, Search(solver, time_limit)).search, problem.weights, included)

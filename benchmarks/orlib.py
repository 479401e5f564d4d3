"""Beasley's OR-Library set cover instances: a column is a source, a row an entry."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import optimize, sparse

from srcsel.core.block import Block
from srcsel.core.entries import WEIGHT_UNITS
from srcsel.core.rounds import DriverBlocks
from srcsel.coverage.goal import ReachTarget, WithinBudget
from srcsel.coverage.problem import Problem


def read_instance(path: Path) -> Problem:
    numbers = np.array(path.read_text().split(), np.int64)
    rows, columns = numbers[:2]
    rail = path.name.startswith("rail")
    costs = [] if rail else list(numbers[2 : 2 + columns])
    at, owners, members = 2 + len(costs), [], []
    for owner in range(columns if rail else rows):
        if rail:
            costs.append(numbers[at])
            at += 1
        count = numbers[at]
        owners += [owner] * count
        members += list(numbers[at + 1 : at + 1 + count] - 1)
        at += 1 + count
    sources, entries = (owners, members) if rail else (members, owners)
    block = Block.from_claims(np.array(sources), np.array(entries))
    block = replace(block, costs=np.array(costs)[block.ids])
    return Problem(
        DriverBlocks([block]), np.full(rows, WEIGHT_UNITS), ReachTarget(int(rows) * WEIGHT_UNITS)
    )


def optimum(problem: Problem, whole: bool) -> float:
    """The MIP's optimum over all sources or, unless `whole`, the LP's. By SciPy."""
    block = Block.join(problem.blocks.blocks)
    weights = problem.weights / WEIGHT_UNITS
    shape = (len(block), len(weights))
    claims = sparse.csr_array((np.ones(block.claims), block.entries, block.offsets), shape)
    covered = optimize.LinearConstraint(sparse.hstack([claims.T, -sparse.eye(shape[1])]), lb=0)
    cost = np.append(block.costs, np.zeros(shape[1]))
    contribution = np.append(np.zeros(shape[0]), weights)
    if isinstance(problem.goal, WithinBudget):
        objective, goal = -contribution, optimize.LinearConstraint(cost, ub=problem.goal.budget)
    else:
        objective = cost
        goal = optimize.LinearConstraint(contribution, lb=problem.goal.target / WEIGHT_UNITS)
    result = optimize.milp(
        objective,
        constraints=[covered, goal],
        integrality=np.append(np.full(shape[0], whole), np.zeros(shape[1])),
        bounds=optimize.Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return -result.fun * WEIGHT_UNITS if isinstance(problem.goal, WithinBudget) else result.fun


def best_known(folder: Path) -> dict[str, int]:
    with open(folder / "best-known.csv") as table:
        return {row["instance"]: int(row["best_known"]) for row in csv.DictReader(table)}


def with_uneven_weights(problem: Problem) -> Problem:
    probabilities = np.random.default_rng(0).uniform(0.05, 1, len(problem.weights))
    return replace(problem, weights=np.rint(probabilities * WEIGHT_UNITS).astype(np.int64))

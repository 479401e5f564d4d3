"""The paper's greedy (Algorithms 1 to 3), with many exact picks a round.

A round returns the best candidates and the key of the best source left behind. Gains only fall,
so the driver may pick among the candidates for as long as its best beats that key.

    gain(s) = Σ weight(e) over the entries e of s that no pick claims
    the next pick = argmax gain(s) ÷ cost(s), among the sources that still fit
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.rounds import DriverBlocks
from srcsel.coverage.argmax import Picks
from srcsel.coverage.candidates import best_candidates, best_single, merge_candidates, unspent
from srcsel.coverage.goal import EVERYTHING, WithinBudget
from srcsel.coverage.problem import LOWEST, Problem, narrowed

_MOST_CANDIDATE_CLAIMS = 5_000_000
"""More candidates than this save few rounds, and make each slower."""

_SHRINK_FACTOR = 4
_CLAIMS_WORTH_SHRINKING = 20_000_000
"""Blocks with more claims are copied without the covered ones, once those are three quarters."""


@dataclass(frozen=True)
class GreedyResult:
    picks: Block
    """What the ratio greedy picked."""
    sources: Block
    """The picks or, if it contributes more under a budget, the best single source."""
    rounds: int


def greedy(problem: Problem) -> GreedyResult:
    """Return the sources picked by gain for cost, until the goal is met or nothing more fits."""
    picks = Picks(problem.weights, problem.goal)
    rounds = _run(problem, picks)
    picked = sources = problem.blocks.gather(np.array(picks.ids, np.int64))
    if isinstance(problem.goal, WithinBudget) and not picks.done:
        gain, _, minus_id = problem.blocks.fold(
            best_single, max, problem.weights, problem.goal.budget
        )
        if gain > sum(picks.gains):
            sources = problem.blocks.gather(np.array([-minus_id]))
    return GreedyResult(picked, sources, rounds)


def picks_in_order(problem: Problem) -> tuple[Array, Array]:
    """Return the ids and gains of the greedy's picks, without fetching their claims."""
    picks = Picks(problem.weights, problem.goal)
    _run(problem, picks)
    return np.array(picks.ids, np.int64), np.array(picks.gains, np.int64)


def _run(problem: Problem, picks: Picks) -> int:
    blocks, rounds = problem.blocks, 0
    room = min(problem.driver_claims, _MOST_CANDIDATE_CLAIMS)
    weights = narrowed(problem.weights)
    weights.flags.writeable = False  # so that it is broadcast once
    while not picks.done:
        rounds += 1
        if isinstance(blocks, DriverBlocks) and blocks.claims <= problem.driver_claims:
            picks.pick_above(blocks, LOWEST, problem.source_pruning)
            break
        state = (weights, np.packbits(picks.weights == 0), picks.budget)
        found = blocks.fold(best_candidates, merge_candidates, *state, room, blocks.claims)
        picks.pick_above(DriverBlocks([found.sources]), found.left_behind, problem.source_pruning)
        if found.left_behind == LOWEST:
            break
        mostly_spent = _SHRINK_FACTOR * found.live_claims < blocks.claims
        worth_a_job = blocks.claims > _CLAIMS_WORTH_SHRINKING
        if problem.source_pruning and mostly_spent and worth_a_job and not picks.done:
            smaller = blocks.derive(unspent, weights, np.packbits(picks.weights == 0), picks.budget)
            if blocks is not problem.blocks:
                blocks.release()
            blocks = smaller
    if blocks is not problem.blocks:
        blocks.release()
    return rounds


def in_greedy_order(weights: Array, *groups: Block) -> tuple[Array, Array]:
    """Return these sources' ids and gains, group by group. Those that add nothing come last."""
    picks = Picks(weights, EVERYTHING)
    for group in groups:
        picks.pick_above(DriverBlocks([group]))
        idle = np.setdiff1d(group.ids, picks.ids).tolist()
        picks.ids += idle
        picks.gains += [0] * len(idle)
    return np.array(picks.ids, np.int64), np.array(picks.gains, np.int64)


def losses(weights: Array, sources: Block) -> Array:
    """Return, for each source, the contribution that dropping it alone would lose."""
    return sources.totals(np.where(sources.claim_counts(len(weights)) == 1, weights, 0))

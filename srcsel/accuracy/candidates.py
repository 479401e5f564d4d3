"""The candidates for a search for accuracy: all that may be bought, or a shortlist of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.accuracy import shortlist
from srcsel.core.block import Array, Block
from srcsel.core.entries import WEIGHT_UNITS
from srcsel.core.summary import Summary
from srcsel.coverage.candidates import narrow
from srcsel.coverage.costs import Costs
from srcsel.coverage.goal import WithinBudget
from srcsel.coverage.greedy import greedy
from srcsel.coverage.problem import Problem
from srcsel.estimate.trial import Trial
from srcsel.index.index import Index


@dataclass(frozen=True)
class CandidatePool:
    """The sources among which a search for accuracy chooses."""

    sources: Block
    """The candidates, included sources too, with their claims on the trial's entries."""
    eligible: int
    """How many sources are included, or are affordable and have claims on the trial."""
    cover: Array
    """The ids of the included sources and any coverage picks, to start a search from."""
    rounds: int

    @property
    def is_shortlist(self) -> bool:
        return len(self.sources) < self.eligible

    def figures(self) -> Summary:
        return {"candidates": self.eligible, "searched": len(self.sources)}


def candidate_pool(
    index: Index, trial: Trial, costs: Costs, included: Array, excluded: Array, budget: int
) -> CandidatePool:
    """Return the sources that may be bought or, if they are too many, a shortlist. That has the
    strongest sources on their own, and the coverage greedy's picks, which complement each other."""
    shares = (trial.weights / trial.weights.max())[trial.entries.items] * WEIGHT_UNITS
    right, given = np.zeros((2, len(index.sample.entries)), np.int64)
    right[trial.rows], given[trial.rows] = np.rint(shares * trial.targets), np.ceil(shares)
    left = budget - int(costs.of(included).sum())
    blocks = index.sample.blocks.derive(
        narrow, given > 0, costs.units, np.union1d(excluded, included)
    )
    eligible, figures = blocks.fold(
        shortlist.strongest, shortlist.merge_strongest, right, given, left
    )
    ids, cover, rounds = shortlist.cut(figures), included, 1
    if len(ids) < eligible:
        likeliest = np.zeros_like(right)
        rows = trial.rows[trial.entries.most_probable(trial.targets)]
        likeliest[rows] = right[rows]
        likeliest[index.sample.blocks.gather(included).entries] = 0
        found = greedy(Problem(blocks, likeliest, WithinBudget(left), shortlist.MOST_CLAIMS))
        cover, rounds = np.union1d(included, found.sources.ids), rounds + found.rounds
    blocks.release()
    return CandidatePool(
        trial.claims(index.sample.blocks, np.union1d(ids, cover)),
        eligible + len(included),
        cover,
        rounds,
    )

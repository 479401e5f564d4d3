"""Other tools on a saved instance: `python -m benchmarks.peers NAME FILE`.

Each runs in a process of its own, since some abort and some clash with HiGHS. Loading the
instance is never timed.
"""

import json
import sys
import time
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

Search = Callable[[], list[int]]


def _sets(instance: Any) -> list[list[int]]:
    entries = instance["entries"].tolist()
    return [entries[first:end] for first, end in pairwise(instance["offsets"].tolist())]


def ortools(instance: Any) -> Search:
    from ortools.set_cover.python import set_cover

    model = set_cover.SetCoverModel()
    for entries, cost in zip(_sets(instance), instance["costs"].tolist(), strict=True):
        model.add_empty_subset(cost)
        for entry in entries:
            model.add_element_to_last_subset(entry)
    invariant = set_cover.SetCoverInvariant(model)
    greedy = set_cover.GreedySolutionGenerator(invariant)

    def search(_kept_alive: object = model) -> list[int]:
        greedy.next_solution()
        return [decision.subset() for decision in invariant.trace() if decision.decision()]

    return search


def submodlib(instance: Any) -> Search:
    from submodlib import SetCoverFunction

    sets = list(map(set, _sets(instance)))
    function = SetCoverFunction(len(sets), sets, int(instance["entries"].max()) + 1)
    count = int(instance["picks"])
    return lambda: [row for row, _ in function.maximize(count, "LazyGreedy", show_progress=False)]


def apricot(instance: Any) -> Search:
    from apricot import MaxCoverageSelection
    from scipy import sparse

    indices = (instance[name].astype(np.int32) for name in ("entries", "offsets"))
    matrix = sparse.csr_matrix((np.ones(len(instance["entries"])), *indices))
    # Its lazy and two-stage optimizers stop short of a full cover here.
    MaxCoverageSelection(2, optimizer="naive").fit(matrix[:50])
    selector = MaxCoverageSelection(int(instance["picks"]), optimizer="naive")
    return lambda: selector.fit(matrix).ranking.tolist()


def pycft(instance: Any) -> Search:
    from pycft import SetCoverSolver

    solver = SetCoverSolver()
    for entries, cost in zip(_sets(instance), instance["costs"].tolist(), strict=True):
        solver.add_set(entries, cost=cost)

    def search() -> list[int]:
        solver.solve(time_limit=10, verbose=0)
        return list(solver.get_solution())

    return search


if __name__ == "__main__":
    peers = {peer.__name__: peer for peer in (ortools, submodlib, apricot, pycft)}
    prepared = peers[sys.argv[1]](dict(np.load(sys.argv[2])))
    started = time.perf_counter()
    rows = prepared()
    print("\n" + json.dumps({"seconds": time.perf_counter() - started, "rows": rows}))

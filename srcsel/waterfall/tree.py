"""The paths that the trial's items took through a waterfall, as a tree small enough to read."""

from __future__ import annotations

import heapq
from dataclasses import dataclass
from itertools import combinations, count

import numpy as np
import pyarrow.compute as pc

from srcsel.core.block import Array, Block
from srcsel.core.entries import Entries
from srcsel.core.summary import Summary
from srcsel.core.text import texts
from srcsel.plan.fusing import STOPPED, Fused, turns
from srcsel.plan.plan import Plan

_MOST_BRANCHES = 24
_LEAST_SHARE = 0.01
"""The share of the items that must reach a step for its own branches to be shown."""
_REPLIES = ("nothing", "first", "same", "other")
"""What a source gave: no value; the first value; the answer so far; another."""
_FACTS = ("replies", "values", "probability")


@dataclass(frozen=True)
class _Turn:
    """For each item, whom one turn asked, the reply, and the answer after it."""

    asked: Array
    replies: Array
    values: Array
    """The spelling of the answer so far, if that is a class; else the empty text."""
    probability: Array


def tree_of(plan: Plan, entries: Entries, weights: Array, claims: Block) -> Summary:
    """Return the root of the tree. Nodes have `ask` (None to stop), `share`, `when`, and `branches`
    (None if not shown).

    A branch takes the items that fit its `when` and no earlier branch's. The busiest open first.
    """
    taken = _turns(plan, entries, claims)
    root = {"ask": plan.sources[taken[0].asked[0]], "share": 1.0, "when": None, "branches": None}
    order, shown = count(), 0
    waiting = [(-1.0, next(order), root, 0, np.arange(len(weights)))]
    while waiting and shown < _MOST_BRANCHES:
        _, _, node, depth, items = heapq.heappop(waiting)
        onward = (
            taken[depth + 1].asked if depth + 1 < len(taken) else np.full(len(weights), STOPPED)
        )
        groups = {at: items[onward[items] == at] for at in np.unique(onward[items]).tolist()}
        node["branches"] = branches = []
        for source, when in _told_apart(taken[depth], groups):
            share = round(float(weights[groups[source]].sum()), 9)
            ask = None if source == STOPPED else plan.sources[source]
            ends = ask is None
            branch: Summary = {"ask": ask, "share": share, "when": when}
            branch["branches"] = [] if ends else None
            branches.append(branch)
            if not ends and share >= _LEAST_SHARE:
                heapq.heappush(waiting, (-share, next(order), branch, depth + 1, groups[source]))
        shown += len(branches)
    return root


def _turns(plan: Plan, entries: Entries, claims: Block) -> list[_Turn]:
    assert plan.lookups is not None
    classes = pc.index_in(entries.keys, texts(plan.model.classes)).fill_null(-1).to_numpy()
    _, firsts, places = np.unique(classes, return_index=True, return_inverse=True)
    names = np.where(classes[firsts] < 0, "", entries.spellings.take(firsts).to_pylist())
    values = np.append(names.astype(object)[places], "")
    asks = np.array([*(plan.places[step.ask] for step in plan.lookups.policy), STOPPED])
    found, before = [], np.full(len(entries.item_names), -1)
    for turn in turns(plan, entries, claims):
        assert turn.paths is not None
        asked = asks[turn.paths[:, -1]]
        found.append(
            _Turn(asked, _replies(turn, asked, before), values[turn.answers], turn.probabilities)
        )
        before = turn.answers
    return found


def _replies(turn: Fused, asked: Array, before: Array) -> Array:
    claimed = turn.used.entries
    items = turn.entries.items[claimed]
    new = turn.used.per_claim(turn.used.ids) == asked[items]
    replies = np.zeros(len(asked), np.int64)
    replies[items[new]] = np.where(before[items[new]] < 0, 1, 3)
    replies[items[new & (claimed == before[items])]] = 2
    return replies


def _told_apart(turn: _Turn, groups: dict[int, Array]) -> list[tuple[int, Summary | None]]:
    """Return each group's condition, as an if, elifs and an else: the simplest that hold."""
    left, found = dict(groups), list[tuple[int, Summary | None]]()
    while len(left) > 1:
        conditions = {
            source: _condition(turn, own, np.concatenate([left[at] for at in left if at != source]))
            for source, own in left.items()
        }
        source = min(conditions, key=lambda at: _length(conditions[at]))
        found.append((source, conditions[source]))
        del left[source]
    return [*found, (next(iter(left)), None)]


def _length(when: Summary) -> tuple[bool, int, int]:
    return not when["exact"], len(when), len(when.get("values", ()))


def _condition(turn: _Turn, own: Array, others: Array) -> Summary:
    replies, values = np.unique(turn.replies[own]), sorted(set(turn.values[own]))
    least, most = turn.probability[own].min(), turn.probability[own].max()
    theirs = turn.probability[others]
    fitting = {
        "replies": np.isin(turn.replies[others], replies),
        # The values of no class have no name to go by.
        "values": np.isin(turn.values[others], values) | ("" in values),
        "probability": (theirs >= least) & (theirs <= most),
    }
    facts = {
        "replies": [_REPLIES[reply] for reply in replies],
        "values": values,
        "probability": [
            float(least) if (theirs < least).any() else None,
            float(most) if (theirs > most).any() else None,
        ],
    }
    for size in range(1, len(_FACTS) + 1):
        for names in combinations(_FACTS, size):
            if not np.logical_and.reduce([fitting[name] for name in names]).any():
                return {"exact": True, **{name: facts[name] for name in names}}
    usual = [
        value
        for value in values
        if value and (turn.values[own] == value).sum() > (turn.values[others] == value).sum()
    ]
    return {"exact": False, **({"values": usual} if usual else {})}

"""Write a trade's moves out as a policy that has a rule for anything that can be said."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from srcsel.core.block import Array
from srcsel.plan.policy import Policy, Rule, Step
from srcsel.waterfall.frontier import Ask
from srcsel.waterfall.induction import STOP, Induction
from srcsel.waterfall.trial_rows import BANDS, NO_ANSWER, NO_CLASS

_WELL_TRAVELLED = 100
"""A step that this many items reach needs rules only for what they met: the rest is about 1%."""


class Walk:
    """The trial's rows, sent through the moves that follow from `start`."""

    def __init__(self, found: Induction, start: Ask) -> None:
        self.found, self.start = found, start
        rows = np.arange(len(found.trial.counts))
        self.reaching: dict[Ask, Array] = {}
        ends, level = np.zeros_like(rows), {start: rows}
        while level:
            self.reaching |= level
            onward = defaultdict(list)
            for ask, here in level.items():
                ends[here] = found.places[ask.subset]
                states = found.moves[ask.subset].states[here]
                for state in np.unique(states).tolist():
                    if following := self.after(ask, state):
                        onward[following].append(here[states == state])
            level = {ask: np.concatenate(parts) for ask, parts in onward.items()}
        self.right, self.spend = found.right[ends, rows], found.spend[ends, rows]

    def after(self, ask: Ask, state: int, any_class: bool = False) -> Ask | None:
        if not any_class and state in (own := dict(ask.own)):
            return own[state]
        moves = self.found.moves[ask.subset]
        source = int((moves.by_band if any_class else moves.by_state)[state, ask.rate])
        return None if source == STOP else Ask(source, ask.subset | 1 << source, ask.rate)


def policy_of(walk: Walk, reserves: list[int]) -> Policy:
    """Return the walk's moves as a policy. `reserves` are asked in turn where nobody has answered
    and the trial never saw that."""
    writer = _PolicyWriter(walk, reserves)
    writer.written(walk.start)
    last = len(writer.steps) - 1

    def turned(place: int | None) -> int | None:
        return None if place is None else last - place

    return tuple(
        Step(
            step.ask,
            tuple(replace(rule, then=turned(rule.then)) for rule in step.rules),
            turned(step.if_no_answer),
        )
        for step in reversed(writer.steps)
    )


class _PolicyWriter:
    """Numbers steps from the last to the first. Equal steps become one."""

    def __init__(self, walk: Walk, reserves: list[int]) -> None:
        self.walk, self.trial, self.reserves = walk, walk.found.trial, reserves
        self.used = {ask.source for ask in walk.reaching}
        self.steps: dict[Step, int] = {}
        self.places: dict[Ask, int] = {}

    def written(self, ask: Ask | None) -> int | None:
        if ask is not None and ask not in self.places:
            self.places[ask] = self.steps.setdefault(self.step(ask), len(self.steps))
        return None if ask is None else self.places[ask]

    def step(self, ask: Ask) -> Step:
        by_class, silent = self.moves(ask), None
        if NO_ANSWER in by_class[NO_CLASS]:
            silent = self.written(by_class[NO_CLASS].pop(NO_ANSWER))
        else:
            for source in reversed(self.reserves):
                if not ask.subset >> source & 1:
                    reserve = Step(self.trial.sources[source], (Rule(None, 0.0, None),), silent)
                    silent = self.steps.setdefault(reserve, len(self.steps))
        routes = {
            kind: {band: self.written(move) for band, move in bands.items()}
            for kind, bands in sorted(by_class.items())
        }
        return Step(self.trial.sources[ask.source], self.rules(routes), silent)

    def moves(self, ask: Ask) -> dict[int, dict[int, Ask | None]]:
        """Return the next move for each class and band that the step needs a rule for."""
        moves, rows = (
            self.walk.found.moves[ask.subset],
            self.walk.reaching.get(ask, np.zeros(0, int)),
        )
        thin = self.trial.counts[rows].sum() < _WELL_TRAVELLED
        by_class: dict[int, dict[int, Ask | None]] = defaultdict(dict)
        for state in range(len(moves.bands)) if thin else np.unique(moves.states[rows]).tolist():
            move = self.walk.after(ask, state)
            # Nobody should have to sign up for a source that no item of the trial needed.
            if move is None or move.source in self.used:
                by_class[int(moves.classes[state])][int(moves.bands[state])] = move
        return by_class

    def rules(self, routes: dict[int, dict[int, int | None]]) -> tuple[Rule, ...]:
        """Return a general rule for each band, after those of the classes that depart from it."""
        votes = defaultdict(list)
        for bands in routes.values():
            for band, place in bands.items():
                votes[band].append(place)
        general = {band: max(places, key=places.count) for band, places in votes.items()}
        general |= routes.pop(NO_CLASS)
        own = [
            rule
            for kind, bands in routes.items()
            if any(general[band] != place for band, place in bands.items())
            for rule in _thresholds(self.trial.classes[kind], bands)
        ]
        return (*own, *_thresholds(None, general or {0: None}))


def _thresholds(value: str | None, places: dict[int, int | None]) -> list[Rule]:
    """Return rules from the highest band down. A band without a move follows the nearest."""
    bands = sorted(places, reverse=True)
    return [
        Rule(value, 0.0 if below is None else float(BANDS[(band + below) // 2 + 1]), places[band])
        for band, below in zip(bands, [*bands[1:], None], strict=True)
        if below is None or places[below] != places[band]
    ]

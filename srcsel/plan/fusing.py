"""A plan applied to all claims of some items: a pure function, which executors can run."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, Block, offsets_of
from srcsel.core.entries import Entries, best_of_each
from srcsel.core.rounds import DriverBlocks
from srcsel.core.text import Texts, texts
from srcsel.index.evidence import evidence_of
from srcsel.plan.drift import SourceCounts, count_sources
from srcsel.plan.plan import DIGITS, Plan
from srcsel.plan.policy import Step
from srcsel.truth.evidence import Evidence
from srcsel.truth.scoring import apply
from srcsel.values.kinds.sets import as_rows

STOPPED = -1


@dataclass(frozen=True)
class Fused:
    """A plan's answers to some items, with the claims that it used."""

    plan: Plan
    entries: Entries
    used: Block
    """The claims that the answers rest on: with a waterfall, those paid for."""
    answers: Array
    """For each item its answer's entry, or -1."""
    probabilities: Array
    paths: Array | None = None
    """With a waterfall, for each item the steps that it took, and then `STOPPED`."""

    def asked(self) -> tuple[Array, Array]:
        """Return how many sources each item asked, and all of them, item by item and in turn."""
        assert self.plan.lookups is not None
        assert self.paths is not None
        by_step = [self.plan.places[step.ask] for step in self.plan.lookups.policy]
        sources = np.array([*by_step, STOPPED], np.int32)[self.paths]
        for turn in range(1, sources.shape[1]):
            again = (sources[:, :turn] == sources[:, turn, None]).any(axis=1)
            sources[again, turn] = STOPPED
        return (sources != STOPPED).sum(axis=1), sources[sources != STOPPED]

    def charges(self) -> Array:
        """Return, for each source and item, what was paid."""
        assert self.plan.lookups is not None
        prices, (sizes, sources) = self.plan.lookups.prices, self.asked()
        asked, answered = np.zeros((2, len(prices), len(sizes)), bool)
        asked[sources, np.repeat(np.arange(len(sizes)), sizes)] = True
        answered[self.used.per_claim(self.used.ids), self.entries.items[self.used.entries]] = True
        return np.array([each.of(asked[at], answered[at]) for at, each in enumerate(prices)])

    def source_counts(self) -> SourceCounts:
        count = len(self.plan.sources)
        asked = None if self.paths is None else np.bincount(self.asked()[1], minlength=count)
        return count_sources(self.plan.scheme, self.entries, self.used, count, asked)

    def values(self) -> Texts:
        return self.entries.spellings.take(pa.array(self.answers, mask=self.answers < 0))

    def givers(self) -> pa.Array:
        """Return for each item the names of the sources that gave its answer."""
        is_answer = np.zeros(len(self.entries) + 1, bool)
        is_answer[self.answers] = True
        giving = self.used.keep_entries(is_answer[:-1])
        items, sources = self.entries.items[giving.entries], giving.per_claim(giving.ids)
        names = texts(self.plan.sources).take(sources[np.argsort(items, kind="stable")])
        return pa.LargeListArray.from_arrays(
            offsets_of(np.bincount(items, minlength=len(self.answers))), names
        )

    def table(self) -> pa.Table:
        columns = {
            "item": self.entries.item_names,
            "value": self.values(),
            "probability": self.probabilities,
        }
        if self.paths is not None:
            sizes, sources = self.asked()
            names = texts(self.plan.sources).take(sources)
            columns["asked"] = pa.LargeListArray.from_arrays(offsets_of(sizes), names)
        columns["sources"] = self.givers()
        if not (set_fields := self.plan.scheme.set_fields):
            return pa.table(columns)
        fields = self.entries.attributes[self.entries.starts]
        return as_rows(pa.table(columns), np.isin(fields, set_fields))


def with_plan_ids(claims: Block, places: Array) -> Block:
    """Return the claims with each source's id set to its one of `places`, or left out for -1."""
    rows = np.flatnonzero(places >= 0)
    rows = rows[np.argsort(places[rows])]
    return replace(claims.take(rows), ids=places[rows])


def fused(plan: Plan, entries: Entries, claims: Block) -> Fused:
    """Return the plan's answers from `claims`, whose ids are places in `plan.sources`."""
    if plan.lookups is not None:
        return deque(turns(plan, entries, claims), maxlen=1)[0]
    evidence = _evidence(plan, entries, claims)
    return Fused(plan, entries, claims, *leading(evidence, apply(plan.model, evidence)))


def _evidence(plan: Plan, entries: Entries, claims: Block) -> Evidence:
    return evidence_of(plan.scheme, entries, DriverBlocks([claims]), len(plan.sources), None)


def leading(
    evidence: Evidence, probabilities: Array, claimed: Array | None = None
) -> tuple[Array, Array]:
    """Return each item's likeliest claimed entry (the first of equals, or -1) and probability."""
    among = evidence.counts > 0 if claimed is None else claimed
    answers = best_of_each(evidence.items, evidence.starts, probabilities, among)
    return answers, np.append(probabilities, 0)[answers].round(DIGITS)


def turns(plan: Plan, entries: Entries, claims: Block) -> Iterator[Fused]:
    """Yield a waterfall's answers after each turn, in which all items take a step.

    The model is shown only the claims that have been paid for.
    """
    assert plan.lookups is not None
    policy, evidence = plan.lookups.policy, _evidence(plan, entries, claims)
    asks = np.array([*(plan.places[step.ask] for step in policy), STOPPED])
    values = list({rule.value for step in policy for rule in step.rules if rule.value is not None})
    classes = np.append(evidence.places_among(values), -1)
    items, sources = entries.items[claims.entries], claims.per_claim(claims.ids)
    paid, at = np.zeros(claims.claims, bool), np.zeros(len(entries.item_names), np.int32)
    paths = []
    while (at != STOPPED).any():
        paths.append(at)
        paid |= asks[at][items] == sources
        used = Block(claims.ids, offsets_of(claims.add_up(paid)), claims.entries[paid])
        paid_for = replace(evidence, blocks=DriverBlocks([used]))
        answers, probabilities = leading(paid_for, apply(plan.model, paid_for))
        yield Fused(plan, entries, used, answers, probabilities, np.column_stack(paths))
        order = np.argsort(at, kind="stable")
        places, starts = np.unique(at[order], return_index=True)
        at = np.full_like(at, STOPPED)
        for place, here in zip(places.tolist(), np.split(order, starts[1:]), strict=True):
            if place != STOPPED:
                said = answers[here], classes[answers[here]], probabilities[here]
                at[here] = _after(policy[place], values, *said)


def _after(
    step: Step, values: list[str], answers: Array, classes: Array, probabilities: Array
) -> Array:
    """Return each item's next step, as `Step.after` does for one."""
    onward = np.full(len(answers), STOPPED)
    for rule in reversed(step.rules):
        fits = probabilities >= rule.at_least
        if rule.value is not None:
            fits &= classes == values.index(rule.value)
        onward[fits] = STOPPED if rule.then is None else rule.then
    onward[answers < 0] = STOPPED if step.if_no_answer is None else step.if_no_answer
    return onward

"""A solved run, and the tables and figures that are made from it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, Block
from srcsel.core.shard import Shard, Shards
from srcsel.core.summary import Summary
from srcsel.core.tables import ResultTable
from srcsel.coverage.choice import Choice
from srcsel.coverage.costs import Costs
from srcsel.coverage.goal import EVERYTHING, WithinBudget
from srcsel.coverage.greedy import picks_in_order
from srcsel.coverage.problem import Problem
from srcsel.coverage.query import Query
from srcsel.coverage.rivals import strongest
from srcsel.estimate import provided
from srcsel.estimate.overlap import MOST_SHOWN, Overlap
from srcsel.index.index import Index

MILESTONES = (50, 90, 95, 99, 100)


@dataclass(frozen=True)
class Outcome:
    """A choice together with its problem, from which the tables and the summary are made."""

    index: Index
    query: Query
    costs: Costs
    problem: Problem
    choice: Choice
    included: Array
    excluded: Array

    @cached_property
    def total(self) -> int:
        return int(self.query.weights.sum())

    @cached_property
    def selected(self) -> Block:
        """Return the selected sources, with all their claims on the query's entries or patterns."""
        return self.query.blocks.gather(self.choice.ids)

    @cached_property
    def bought(self) -> Shards:
        """Return every entry, with the claims of the selected sources alone."""
        return self.index.shards.mapped(Shard.with_sources, self.choice.ids)

    @cached_property
    def covered(self) -> Shards:
        """Return the shards in which near values count once."""
        return self.index.for_coverage().shards

    @cached_property
    def bought_to_cover(self) -> Shards:
        """Return what `bought` does, with near values counted once."""
        return self.covered.mapped(Shard.with_sources, self.choice.ids)

    @cached_property
    def rivals(self) -> list[tuple[int, int]]:
        """Return (-contribution, id) of the unselected sources that contribute most alone."""
        parts = self.query.blocks.collect(
            strongest, self.query.weights, self.choice.ids, MOST_SHOWN
        )
        return sorted(pair for part in parts for pair in part)[:MOST_SHOWN]

    def overlap(self) -> Overlap:
        """Return the overlap of all sources if few, or else of the first picks and their rivals."""
        names, ids = self.index.sources.names, self.choice.ids
        rivals = np.array([source for _, source in self.rivals], np.int64)
        if len(names) <= MOST_SHOWN:
            rivals = np.append(rivals, np.setdiff1d(np.arange(len(names)), np.append(ids, rivals)))
        first = ids[: MOST_SHOWN - min(len(rivals), MOST_SHOWN // 3)]
        shown = np.append(first, rivals)[:MOST_SHOWN]
        return Overlap(self.covered, self.query.weighing, shown, names.take(shown), len(first))

    @cached_property
    def path(self) -> tuple[Array, Array]:
        """Return ids and gains of the selection, then of greedy picks up to full coverage."""
        rest = replace(self.problem.after(self.choice.sources), goal=EVERYTHING)
        ids, gains = picks_in_order(rest)
        return np.append(self.choice.ids, ids), np.append(self.choice.gains, gains)

    def selection_table(self) -> pa.Table:
        choice, names = self.choice, self.index.sources.names
        # A source's accuracy is that of its own values, not of those that they count as.
        own = (
            self.index.sample.blocks.gather(choice.ids)
            if self.index.scheme.compare
            else self.selected
        )
        everyone = Block.join([own, Block.without_claims(np.setdiff1d(choice.ids, own.ids))])
        about = self.index.source_table(everyone).take(np.searchsorted(everyone.ids, choice.ids))

        def floats(values: Iterable[float]) -> pa.Array:
            return pa.array(values, pa.float64())

        return pa.table(
            {
                "rank": np.arange(1, len(choice.ids) + 1),
                "source": names.take(choice.ids),
                "cost": floats(map(self.costs.amount, self.costs.of(choice.ids))),
                "gain": floats(map(self.query.amount, choice.gains)),
                "coverage": np.cumsum(choice.gains) / self.total,
                "loss_if_dropped": floats(map(self.query.amount, choice.losses)),
                "included": np.isin(choice.ids, self.included),
                **{name: about[name] for name in ("claims", "accuracy", "copies")},
            }
        )

    def answers_table(self) -> ResultTable:
        names = self.index.sources.names.take(np.sort(self.choice.ids))
        state = self.query.weighing, np.sort(self.choice.ids), names
        return self.bought.table(provided.provided_values, provided.PROVIDED_SCHEMA, *state)

    def milestones(self) -> list[Summary]:
        """Return how many sources, at what cost, reach each coverage of `MILESTONES`."""
        ids, gains = self.path
        reached, spent = np.cumsum(gains), np.cumsum(self.costs.of(ids))
        found = []
        for percent in MILESTONES:
            at = int(np.searchsorted(reached, self.query.needed(Decimal(percent) / 100)))
            within = at < len(ids)
            found.append(
                {
                    "coverage": percent / 100,
                    "sources": at + 1 if within else None,
                    "cost": self.costs.amount(spent[at]) if within else None,
                }
            )
        return found

    def figures(self) -> Summary:
        """Return the summary's keys about the choice's cost, coverage and bound."""
        problem, choice = self.problem, self.choice
        cost, contribution = int(choice.sources.costs.sum()), int(choice.gains.sum())
        greedy_cost, greedy_contribution = (
            int(choice.greedy.costs.sum()),
            problem.contribution(choice.greedy),
        )
        objective, greedy = choice.found.reached, choice.found.greedy_reached
        in_goal_units = (
            self.query.amount if isinstance(problem.goal, WithinBudget) else self.costs.amount
        )
        saved = objective - greedy if isinstance(problem.goal, WithinBudget) else greedy - objective
        return {
            "goal": "max_contribution" if isinstance(problem.goal, WithinBudget) else "min_cost",
            "cost": self.costs.amount(cost),
            "cost_of_all": self.costs.amount(self.costs.units.sum(dtype=np.int64)),
            "contribution": self.query.amount(contribution),
            "total_contribution": self.query.amount(self.total),
            "coverage": contribution / self.total,
            "bound": in_goal_units(choice.bound),
            "gap": abs(objective - choice.bound) / max(objective, choice.bound, 1),
            "optimal": objective == choice.bound,
            "greedy": {
                "sources": len(choice.greedy),
                "cost": self.costs.amount(greedy_cost),
                "contribution": self.query.amount(greedy_contribution),
            },
            "saving": saved / greedy if greedy else 0.0,
            "rounds": choice.found.rounds,
            "milestones": self.milestones(),
        }


def changes_since(previous: Summary | None, summary: Summary) -> Summary | None:
    """Return `summary["changes"]`, or None if there is no earlier selection to compare with."""
    if previous is None or not {"selected", "coverage"} <= previous.keys():
        return None
    before, now = ({pick["source"] for pick in each["selected"]} for each in (previous, summary))
    return {
        "previous_run_id": previous["run_id"],
        "added": sorted(now - before),
        "dropped": sorted(before - now),
        "previous_cost": previous["cost"],
        "previous_coverage": previous["coverage"],
        "previous_accuracy": (previous.get("accuracy") or {}).get("expected"),
        "cost_change": round(summary["cost"] - previous["cost"], 9),
        "coverage_change": round(summary["coverage"] - previous["coverage"], 9),
    }

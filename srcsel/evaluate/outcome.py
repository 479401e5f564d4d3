"""A solved run, and the tables and figures that are made from it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, Block, offsets_of, spans
from srcsel.index.beliefs import source_table
from srcsel.index.costs import Costs
from srcsel.index.index import Index
from srcsel.index.query import Query
from srcsel.solve.choice import Choice
from srcsel.solve.goal import EVERYTHING, WithinBudget
from srcsel.solve.greedy import picks_in_order
from srcsel.solve.problem import Problem

MILESTONES = (50, 90, 95, 99, 100)


@dataclass(frozen=True)
class Outcome:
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
        """With all their claims."""
        return self.index.blocks.gather(self.choice.ids)

    @cached_property
    def provided(self) -> Array:
        return (self.selected.claim_counts(len(self.index.entries)) > 0) & self.query.asked

    @cached_property
    def path(self) -> tuple[Array, Array]:
        """Ids and gains of the selection, and of the greedy's further picks up to full coverage."""
        rest = replace(self.problem.after(self.choice.sources), goal=EVERYTHING)
        ids, gains = picks_in_order(rest)
        return np.append(self.choice.ids, ids), np.append(self.choice.gains, gains)

    def selection_table(self) -> pa.Table:
        choice, names = self.choice, self.index.sources.names
        unclaiming = np.setdiff1d(choice.ids, self.selected.ids)
        everyone = Block.join([self.selected, Block.without_claims(unclaiming)])
        about = source_table(self.index, everyone).take(np.searchsorted(everyone.ids, choice.ids))

        def floats(values: Any) -> pa.Array:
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

    def answers_table(self) -> pa.Table:
        """For each item, the values that the selection provides, and from which sources."""
        entries = self.index.entries
        table = entries.table(self.index.beliefs.probabilities, np.flatnonzero(self.provided))
        offsets, rows = self.selected.by_entry(len(entries))
        wanted = table["entry"].to_numpy()
        sizes = np.diff(offsets)[wanted]
        names = self.index.sources.names.take(
            self.selected.ids[rows[spans(offsets[wanted], sizes)]]
        )
        return table.drop_columns("entry").append_column(
            "sources", pa.LargeListArray.from_arrays(offsets_of(sizes), names)
        )

    def milestones(self) -> list[dict[str, Any]]:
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

    def figures(self) -> dict[str, Any]:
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


def changes_since(
    previous: dict[str, Any] | None, summary: dict[str, Any]
) -> dict[str, Any] | None:
    if previous is None or "selected" not in previous:
        return None
    before, now = ({pick["source"] for pick in each["selected"]} for each in (previous, summary))
    return {
        "previous_run_id": previous["run_id"],
        "added": sorted(now - before),
        "dropped": sorted(before - now),
        "previous_cost": previous["cost"],
        "previous_coverage": previous["coverage"],
        "cost_change": round(summary["cost"] - previous["cost"], 9),
        "coverage_change": round(summary["coverage"] - previous["coverage"], 9),
    }

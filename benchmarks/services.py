"""Simulated services of known accuracy, and the best that any policy can do with them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from srcsel.core.block import Array
from srcsel.plan.plan import Plan

SILENT = -1
KINDS = {
    "plain": {},
    "lopsided": {"lopsided": 0.15},
    "three classes": {"classes": 3, "lopsided": 0.1},
    "sometimes silent": {"silent": 0.3},
    "five services": {"count": 5},
}
"""Settings of `Services.random`."""


@dataclass(frozen=True)
class Services:
    """Given an item's true class, they answer independently."""

    priors: Array
    replies: Array
    """[service, true class, reply]: its chance. The last reply is silence."""
    prices: Array
    per_hit: Array

    @staticmethod
    def random(
        seed: int, count: int = 4, classes: int = 2, silent: float = 0.0, lopsided: float = 0.0
    ) -> Services:
        """Dearer ones are better. `lopsided` is how far accuracy may differ between classes."""
        rng = np.random.default_rng(seed)
        skill = np.sort(rng.uniform(0.68, 0.93, count))
        right = np.minimum(
            skill[:, None] + rng.uniform(-lopsided, lopsided, (count, classes)), 0.99
        )
        same = np.eye(classes)
        replies = right[..., None] * same + (1 - right[..., None]) * (1 - same) / (classes - 1)
        silence = rng.uniform(0, silent, (count, 1, 1)) * np.ones((count, classes, 1))
        return Services(
            rng.dirichlet(np.full(classes, 20.0)),
            np.concatenate([replies * (1 - silence), silence], axis=2),
            np.sort(np.exp(rng.uniform(0, 2.5, count))).round(1),
            (np.arange(count) % 2 == 1) & (silent > 0),
        )

    @property
    def names(self) -> list[str]:
        return [f"s{at}" for at in range(len(self.prices))]

    def budget(self, share: float) -> float:
        """So far on the way from the cheapest service's price to that of all."""
        return round(float(self.prices[0] + share * self.prices[1:].sum()), 6)

    def price_table(self) -> pd.DataFrame:
        charged = np.where(self.per_hit, "hit", "call")
        return pd.DataFrame({"source": self.names, "price": self.prices, "charged": charged})

    def trial(self, items: int, seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Claims, and the true values."""
        rng, classes = np.random.default_rng(seed), len(self.priors)
        true = rng.choice(classes, items, p=self.priors)
        draws = rng.random((len(self.prices), items, 1))
        said = (draws > self.replies[:, true].cumsum(axis=2)).sum(axis=2)
        sources, places = np.nonzero(said < classes)
        names = np.array([f"i{at:06}" for at in range(items)])
        values = np.array([f"c{at}" for at in range(classes)])
        claims = {
            "source": np.array(self.names)[sources],
            "item": names[places],
            "value": values[said[sources, places]],
        }
        return pd.DataFrame(claims), pd.DataFrame({"item": names, "value": values[true]})

    def _charge(self, service: int, reply: int) -> float:
        return 0.0 if reply == SILENT and self.per_hit[service] else self.prices[service]

    def outcome(self, plan: Plan) -> tuple[float, ...]:
        """A plan's exact accuracy and mean spend, by following it through every reply."""

        def follow(said: dict[str, str | None], chances: Array) -> Array:
            if (name := plan.next(said)) is None:
                value = plan.answer(said).value
                return np.array([chances[int(value[1:])] if value else 0.0, 0.0])
            service, total = self.names.index(name), np.zeros(2)
            for reply in range(SILENT, len(self.priors)):
                onward = chances * self.replies[service, :, reply]
                if onward.any():
                    total += follow(
                        {**said, name: None if reply == SILENT else f"c{reply}"}, onward
                    )
                    total[1] += onward.sum() * self._charge(service, reply)
            return total

        return tuple(follow({}, self.priors))

    def best_accuracy(self, budget: float) -> float:
        """Of all deterministic policies that answer with a value they were given.

        Exhaustive: every state keeps its whole Pareto frontier of (spend, accuracy), to 1e-5.
        """

        @cache
        def frontier(said: tuple[tuple[int, int], ...]) -> Array:
            chances = self.priors * np.prod(
                [self.replies[at, :, each] for at, each in said], axis=0
            )
            given = [chances[reply] for _, reply in said if reply != SILENT]
            options = [np.array([[0.0, max(given, default=0.0)]])]
            for service in set(range(len(self.prices))) - {at for at, _ in said}:
                total = np.zeros((1, 2))
                for reply in range(SILENT, len(self.priors)):
                    if chance := chances @ self.replies[service, :, reply]:
                        paid = np.array([chance * self._charge(service, reply), 0])
                        onward = frontier(tuple(sorted((*said, (service, reply))))) + paid
                        total = _undominated((total[:, None] + onward).reshape(-1, 2), budget)
                options.append(total)
            return _undominated(np.concatenate(options), budget)

        return frontier(())[-1, 1]


def _undominated(points: Array, budget: float) -> Array:
    points = points[points[:, 0] <= budget + 1e-12]
    points = points[np.argsort(points[:, 0], kind="stable")]
    levels = np.floor(points[:, 1] / 1e-5)
    return points[levels > np.maximum.accumulate(np.append(-1, levels))[:-1]]

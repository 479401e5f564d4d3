"""What truth discovery learned about sources. It holds nothing about single items.

Every method but the vote gives an item's values these probabilities:

    score(entry) = Σ over its claims of  weight[source, class] + voice[source] · ln n
    logit(entry) = prior[class] + score / T,    T = temperature · min(V, V^damping)
    probability  = exp(logit) / (Σ over the item's entries of exp(logit) + rest)

V is the sum of the voices of the item's claims, n the number of wrong values to choose from, and
`rest` stands for the values that nobody claims. scoring.py works this out.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from srcsel.core.block import Array

GRAIN = 2.0**-20
"""Figures are rounded to multiples of this before they are added. Sums below 2^33 are then exact,
so they do not depend on their order."""


def rounded(figures: Array | float) -> Array:
    return np.asarray(np.rint(np.divide(figures, GRAIN)) * GRAIN)


@dataclass(frozen=True)
class Discounts:
    """Where `leaders[k]` makes the same claim, `followers[k]` loses the share `shares[k]` of it."""

    followers: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    leaders: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    shares: Array = field(default_factory=lambda: np.zeros(0))

    def __len__(self) -> int:
        return len(self.shares)


@dataclass(frozen=True, eq=False)
class Model:
    method: str
    weights: Array
    """A row a source. Column 0 is for values of no class; if there are more, one for each class."""
    voices: Array
    """For each source, how much of an independent vote it is: 1, or less if it echoes others."""
    unseen_weight: float = 0.0
    """The weight of a source that the model has not seen, whose voice is 1."""
    false_values: tuple[int, ...] = (1,)
    """n, for each column of a wide table. The last also serves any further column."""
    classes: tuple[str, ...] = ()
    """The keys of the few values that all items choose among, if there are such."""
    class_priors: tuple[float, ...] = ()
    unclaimed_score: float = 0.0
    """The logit of each value that nobody claims and that is of no class."""
    damping: float = 0.0
    """0 if votes are independent; 1 if many say no more than one."""
    temperature: float = 1.0
    discounts: Discounts = field(default_factory=Discounts)
    """The one part of a score that is not a sum over its claims."""

    def take(self, sources: Array) -> Model:
        """The model whose source k is this one's `sources[k]`; -1 stands for an unseen source."""
        sources = np.asarray(sources, np.int64)
        seen = sources >= 0
        weights = np.full((len(sources), self.weights.shape[1]), rounded(self.unseen_weight))
        voices, places = np.ones(len(sources)), np.full(len(self.voices), -1)
        weights[seen], voices[seen] = self.weights[sources[seen]], self.voices[sources[seen]]
        places[sources[seen]] = np.flatnonzero(seen)
        followers, leaders = places[self.discounts.followers], places[self.discounts.leaders]
        kept = (followers >= 0) & (leaders >= 0)
        discounts = Discounts(followers[kept], leaders[kept], self.discounts.shares[kept])
        return replace(self, weights=weights, voices=voices, discounts=discounts)

    def reindexed(self, own_names: Sequence[str], names: Sequence[str]) -> Model:
        """The model for the sources `names`, where this one's are `own_names`."""
        places = {name: place for place, name in enumerate(own_names)}
        return self.take(np.array([places.get(name, -1) for name in names], np.int64))

    def to_json(self, source_names: Sequence[str]) -> dict[str, Any]:
        """Plain lists and numbers, for `json.dumps`."""
        discounts = self.discounts
        pairs = zip(discounts.followers, discounts.leaders, discounts.shares.tolist(), strict=True)
        sources = zip(source_names, self.weights.tolist(), self.voices.tolist(), strict=True)
        return {
            "method": self.method,
            "sources": [
                {"source": name, "weights": weights, "voice": voice}
                for name, weights, voice in sources
            ],
            "unseen_weight": float(self.unseen_weight),
            "false_values": [int(count) for count in self.false_values],
            "classes": [
                {"key": key, "prior": float(prior)}
                for key, prior in zip(self.classes, self.class_priors, strict=True)
            ],
            "unclaimed_score": float(self.unclaimed_score),
            "damping": float(self.damping),
            "temperature": float(self.temperature),
            "discounts": [
                {"source": source_names[follower], "follows": source_names[leader], "share": share}
                for follower, leader, share in pairs
            ],
        }

    @staticmethod
    def from_json(saved: Mapping[str, Any]) -> tuple[Model, list[str]]:
        """The model and its sources' names. Raises ValueError if `saved` is not a model."""
        try:
            return _parsed(saved)
        except (KeyError, TypeError, OverflowError) as error:
            raise ValueError(f"the model lacks a part, or has a wrong one: {error}") from None


def _parsed(saved: Mapping[str, Any]) -> tuple[Model, list[str]]:
    sources, classes, pairs = saved["sources"], saved["classes"], saved["discounts"]
    names = [source["source"] for source in sources]
    places = {name: place for place, name in enumerate(names)}
    weights = np.array([source["weights"] for source in sources] or np.zeros((0, 1)), np.float64)
    model = Model(
        str(saved["method"]),
        weights,
        np.array([float(source["voice"]) for source in sources]),
        float(saved["unseen_weight"]),
        tuple(int(count) for count in saved["false_values"]),
        tuple(each["key"] for each in classes),
        tuple(float(each["prior"]) for each in classes),
        float(saved["unclaimed_score"]),
        float(saved["damping"]),
        float(saved["temperature"]),
        Discounts(
            np.array([places[pair["source"]] for pair in pairs], np.int64),
            np.array([places[pair["follows"]] for pair in pairs], np.int64),
            np.array([float(pair["share"]) for pair in pairs]),
        ),
    )
    figures = [model.unseen_weight, model.unclaimed_score, model.damping, *model.class_priors]
    shares = model.discounts.shares
    faults = {
        "names a source twice": len(places) < len(names),
        "has a name that is not text": not all(
            isinstance(name, str) for name in (*names, *model.classes)
        ),
        "has weights that do not match its classes": weights.ndim != 2
        or weights.shape[1] not in (1, 1 + len(classes)),
        "has a figure that is not finite": not np.isfinite(np.append(weights, figures)).all(),
        "has a temperature that is not positive": not 0 < model.temperature < np.inf,
        "has a voice outside 0 to 1": not ((model.voices > 0) & (model.voices <= 1)).all(),
        "has a discount outside 0 to 1": not ((shares >= 0) & (shares < 1)).all(),
        "has a count of false values below 1": min(model.false_values, default=0) < 1,
    }
    for fault, found in faults.items():
        if found:
            raise ValueError(f"the model {fault}")
    return model, names

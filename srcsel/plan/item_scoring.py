"""A model's probabilities for a single item, where arrays would cost more than they save."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from srcsel.truth.model import Model
from srcsel.truth.scoring import LEAST_UNCLAIMED, bonus_of


class ItemScorer:
    """Does what `apply` does for one item, in plain Python. The two agree to about 1e-6."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._weights: list[list[float]] = model.weights.tolist()
        self._voices: list[float] = model.voices.tolist()
        self._first_field = model.weights.shape[1] - model.fields
        by_class = self._first_field > 1
        self._columns = {key: at + 1 for at, key in enumerate(model.classes) if by_class}
        self._segments: dict[str | None, int] = {name: at for at, name in enumerate(model.segments)}
        self._priors = dict(zip(model.classes, model.class_priors, strict=True))

    def __call__(
        self,
        claims: Sequence[tuple[int, str]],
        attribute: int = 0,
        support: Iterable[tuple[str, str, float]] = (),
        segment: str | None = None,
    ) -> dict[str, float]:
        """Each key's probability, from distinct (source, key) claims.

        `support` has (giver, taker, share) for similar keys.
        """
        model = self._model
        false_values = model.false_values[min(attribute, len(model.false_values) - 1)]
        bonus, total = bonus_of(false_values), 0.0
        of_field = self._first_field + attribute if attribute < model.fields else 0
        scores: dict[str, float] = {}
        for source, key in claims:
            voice = self._voices[source]
            weight = self._weights[source][self._columns.get(key, of_field)]
            if model.offsets is not None and segment in self._segments:
                weight += float(model.offsets[source, self._segments[segment]])
            scores[key] = scores.get(key, 0.0) + weight + voice * bonus
            total += voice
        if not scores:
            return {}
        if model.method == "vote":
            return {key: sum(key == said for _, said in claims) / len(claims) for key in scores}
        for taker, lent in [(to, share * max(scores[by], 0)) for by, to, share in support]:
            scores[taker] += lent
        temperature, priors = model.temperature * min(total, total**model.damping), self._priors
        logits = {key: score / temperature + priors.get(key, 0.0) for key, score in scores.items()}
        others = false_values + 1 - len(priors) - sum(key not in priors for key in scores)
        damped = max(others, 0) ** (1 / max(temperature, 1))
        rest = max(damped, LEAST_UNCLAIMED) * math.exp(model.unclaimed_score)
        rest += sum(math.exp(prior) for key, prior in priors.items() if key not in scores)
        largest = max(math.log(rest), *logits.values())
        terms = {key: math.exp(logit - largest) for key, logit in logits.items()}
        denominator = sum(terms.values()) + rest * math.exp(-largest)
        return {key: term / denominator for key, term in terms.items()}

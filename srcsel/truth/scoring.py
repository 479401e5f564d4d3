"""Apply a model: from claims to probabilities, by the formula in model.py.

An item's probabilities depend, to the last bit, on its own claims alone.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from srcsel.core.block import Array, Block, spans
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import GRAIN, Discounts, Model, rounded

LEAST_UNCLAIMED = 0.01
"""However many values are claimed, the true one may be missing. A stated prior, not a fitted one:
it weighs a hundredth of an unclaimed value until labels say more."""


def apply(model: Model, evidence: Evidence) -> Array:
    """For each entry, the probability that it is true. Labelled items keep their labels."""
    scorer = Scorer(model, evidence)
    return evidence.with_labels(scorer.probabilities(*scorer.sums()))


class Scorer:
    """`apply` in two halves, for those who score many subsets of the sources.

    `claims` gives figures to add up by entry, and `probabilities` takes the sums. Neither looks at
    labels, and `claims` leaves out `model.discounts`.
    """

    def __init__(self, model: Model, evidence: Evidence) -> None:
        self.model, self.evidence = model, evidence
        self.classes = evidence.places_among(model.classes)
        """For each entry, its class or -1."""
        self.columns = (self.classes + 1) * (model.weights.shape[1] > 1)
        """For each entry, its column of the weights."""
        by_attribute = np.array(model.false_values)
        attributes = np.minimum(evidence.attributes, len(by_attribute) - 1)
        self.false_values = by_attribute[attributes[evidence.starts]]
        self.bonuses = np.array([_bonus(count) for count in model.false_values])[attributes]
        """For each entry, ln n."""

    def claims(self, sources: Array, entries: Array) -> tuple[Array, Array]:
        """For each claim, what it adds to its entry's score and to its entry's voices."""
        voices = self.model.voices[sources]
        weights = self.model.weights[sources, self.columns[entries]]
        return weights + voices * self.bonuses[entries], voices

    def sums(self) -> tuple[Array, Array]:
        """For each entry, its score and its voices, from all the claims of the evidence."""
        model, blocks = self.model, self.evidence.blocks
        sums: Array = blocks.fold(entry_sums, np.add, model.weights, model.voices, self.columns)
        if len(discounts := model.discounts):
            paired = blocks.gather(np.append(discounts.followers, discounts.leaders))
            lost = discounted_shares(paired, discounts)
            sums = sums - entry_sums(paired, model.weights, model.voices, self.columns, lost)
        return sums[0] + sums[1] * self.bonuses, sums[1]

    def probabilities(self, scores: Array, voices: Array) -> Array:
        """An entry without a voice is unclaimed, and gets 0. Axes before the last are batches."""
        evidence, items = self.evidence, self.evidence.items
        if self.model.method == "vote":
            return voices / np.maximum(evidence.item_sums(voices), 1).take(items, axis=-1)
        claimed, temperatures = voices > 0, self.temperatures(voices)
        logits = self.supported(scores) / temperatures.take(items, axis=-1)
        if self.model.classes:
            logits += np.append(self.model.class_priors, 0.0)[self.classes]
        rest = self._rest(claimed, temperatures)
        return softmax(evidence, np.where(claimed, logits, -np.inf), rest)[0]

    def supported(self, scores: Array) -> Array:
        """The scores, with what similar values lend them."""
        if (support := self.evidence.support) is None:
            return scores
        lent, supported = support.shares * np.maximum(scores[..., support.givers], 0), scores.copy()
        np.add.at(supported.T, support.takers, lent.T)
        return supported

    def temperatures(self, voices: Array) -> Array:
        """For each item, T."""
        total = np.maximum(self.evidence.item_sums(voices), GRAIN)
        return self.model.temperature * np.minimum(total, total**self.model.damping)

    def unclaimed(self, claimed: Array, temperatures: Array) -> tuple[list[Array], Array]:
        """For each item: by class, whether nobody claims it; and the other unclaimed values."""
        sums, count = self.evidence.item_sums, len(self.model.classes)
        by_class = [sums(claimed & (self.classes == at)) == 0 for at in range(count)]
        others = self.false_values + 1 - count - sums(claimed & (self.classes < 0))
        damped = np.maximum(others, 0) ** (1 / np.maximum(temperatures, 1))
        return by_class, np.maximum(damped, LEAST_UNCLAIMED)

    def _rest(self, claimed: Array, temperatures: Array) -> Array:
        by_class, others = self.unclaimed(claimed, temperatures)
        rest = others * math.exp(self.model.unclaimed_score)
        for missing, prior in zip(by_class, self.model.class_priors, strict=True):
            rest += missing * math.exp(prior)
        return np.log(rest)


def softmax(evidence: Evidence, logits: Array, rest: Array) -> tuple[Array, Array]:
    """Each entry's probability, and for each item the logarithm of the denominator."""
    # Less its item's largest, no term can overflow.
    largest = np.maximum(evidence.item_maxima(logits), rest)
    terms = np.exp(logits - largest.take(evidence.items, axis=-1))
    totals = evidence.item_sums(terms) + np.exp(rest - largest)
    return terms / totals.take(evidence.items, axis=-1), largest + np.log(totals)


def entry_sums(
    block: Block, weights: Array, voices: Array, columns: Array, shares: Array | None = None
) -> Array:
    """Two rows: for each entry the sum of its sources' weights, and of their voices."""
    entries, own = block.entries.astype(np.intp), rounded(weights[block.ids])
    if own.shape[1] == 1:
        by_claim = block.per_claim(own[:, 0])
    else:
        by_claim = own.ravel()[
            block.per_claim(np.arange(len(own)) * own.shape[1]) + columns[entries]
        ]
    figures = [by_claim, block.per_claim(rounded(voices[block.ids]))]
    if shares is not None:
        figures = [rounded(each * shares) for each in figures]
    return np.array([np.bincount(entries, each, len(columns)) for each in figures], np.float64)


def discounted_shares(block: Block, discounts: Discounts) -> Array:
    """For each claim of the block, the share that it loses: 1 - Π(1 - share) over its leaders."""
    here = np.isin(discounts.followers, block.ids) & np.isin(discounts.leaders, block.ids)
    rows = np.searchsorted(block.ids, discounts.followers[here])
    claims, sizes = spans(block.offsets[rows], block.sizes[rows]), block.sizes[rows]
    keys = block.per_claim(block.ids) << 32 | block.entries
    wanted = np.repeat(discounts.leaders[here], sizes) << 32 | block.entries[claims]
    shared = keys[np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)] == wanted
    logs = np.repeat(rounded(np.log1p(-discounts.shares[here])), sizes)
    return np.minimum(-np.expm1(np.bincount(claims, logs * shared, block.claims)), 1 - 2**-10)


def _bonus(false_values: int) -> float:
    return round(math.log(false_values) / GRAIN) * GRAIN


class ItemScorer:
    """`apply` for one item at a time, in plain Python. The two agree to about 1e-6."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._weights: list[list[float]] = model.weights.tolist()
        self._weights.append([model.unseen_weight] * model.weights.shape[1])
        self._voices: list[float] = [*model.voices.tolist(), 1.0]
        by_class = model.weights.shape[1] > 1
        self._columns = {key: at + 1 for at, key in enumerate(model.classes) if by_class}
        self._priors = dict(zip(model.classes, model.class_priors, strict=True))
        self._leaders: dict[int, list[tuple[int, float]]] = {}
        pairs = model.discounts
        for follower, leader, share in zip(
            pairs.followers.tolist(), pairs.leaders.tolist(), pairs.shares.tolist(), strict=True
        ):
            self._leaders.setdefault(follower, []).append((leader, share))

    def __call__(
        self,
        claims: Sequence[tuple[int, str]],
        attribute: int = 0,
        support: Iterable[tuple[str, str, float]] = (),
    ) -> dict[str, float]:
        """Each key's probability, from distinct (source, key) claims; source -1 is an unseen one.

        `support` has (giver, taker, share) for similar keys.
        """
        model = self._model
        false_values = model.false_values[min(attribute, len(model.false_values) - 1)]
        bonus, total = _bonus(false_values), 0.0
        scores: dict[str, float] = {}
        for source, key in claims:
            own, voice = 1.0, self._voices[source]
            for leader, share in self._leaders.get(source, ()):
                if (leader, key) in claims:
                    own = max(own * (1 - share), 2**-10)
            weight = self._weights[source][self._columns.get(key, 0)]
            scores[key] = scores.get(key, 0.0) + own * (weight + voice * bonus)
            total += own * voice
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

"""Apply a model: from claims to probabilities, by the formula in model.py.

An item's probabilities depend, to the last bit, on its own claims alone.
"""

from __future__ import annotations

import math

import numpy as np
import pyarrow.compute as pc

from srcsel.core.block import Array, Block
from srcsel.core.text import texts
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import GRAIN, Model, rounded

LEAST_UNCLAIMED = 0.01
"""However many values are claimed, the true one may be missing. A stated prior, not a fitted one:
it weighs a hundredth of an unclaimed value until labels say more."""
FAR_LOGIT = 3.0
"""The log odds against a value that nothing is near. Stored plans rest on it."""


def apply(model: Model, evidence: Evidence) -> Array:
    """For each entry, the probability that it is true. Labelled items keep their labels."""
    scorer = Scorer(model, evidence)
    return evidence.with_labels(scorer.probabilities(*scorer.sums()))


class Scorer:
    """`apply` in two halves, for those who score many subsets of the sources.

    `claims` gives figures to add up by entry, and `probabilities` takes the sums. Neither looks at
    labels.
    """

    def __init__(self, model: Model, evidence: Evidence) -> None:
        self.model, self.evidence = model, evidence
        self.classes = np.where(evidence.near, -1, evidence.places_among(model.classes))
        """For each entry, its class or -1."""
        first_field, fields = model.weights.shape[1] - model.fields, evidence.attributes
        of_field = (first_field + fields) * (fields < model.fields) if model.fields else 0
        self.columns = np.where((self.classes >= 0) & (first_field > 1), self.classes + 1, of_field)
        """For each entry, its column of the weights."""
        by_attribute = np.array(model.false_values)
        attributes = np.minimum(evidence.attributes, len(by_attribute) - 1)
        self.false_values = by_attribute[attributes[evidence.starts]]
        self.bonuses = np.array([bonus_of(count) for count in model.false_values])[attributes]
        """For each entry, ln n."""
        self._offsets = None
        if model.offsets is not None and evidence.segments is not None:
            places = pc.index_in(evidence.segments, texts(model.segments)).fill_null(-1).to_numpy()
            # The last column is for a segment that the model has not seen.
            self._offsets = (
                np.pad(model.offsets, ((0, 0), (0, 1))),
                places % (len(model.segments) + 1),
            )

    def claims(self, sources: Array, entries: Array) -> tuple[Array, Array]:
        """For each claim, what it adds to its entry's score and to its entry's voices."""
        voices = self.model.voices[sources]
        weights = self.model.weights[sources, self.columns[entries]]
        if self._offsets:
            weights = weights + self._offsets[0][sources, self._offsets[1][entries]]
        return weights + voices * self.bonuses[entries], voices

    def sums(self) -> tuple[Array, Array]:
        """For each entry, its score and its voices, from all the claims of the evidence."""
        model, blocks = self.model, self.evidence.blocks
        sums: Array = blocks.fold(_model_sums, np.add, model.weights, model.voices, self.columns)
        if self._offsets:
            more: Array = blocks.fold(
                _model_sums, np.add, self._offsets[0], model.voices, self._offsets[1]
            )
            sums[0] += more[0]
        return sums[0] + sums[1] * self.bonuses, sums[1]

    def probabilities(self, scores: Array, voices: Array) -> Array:
        """An entry without a voice is unclaimed, and gets 0. Axes before the last are batches."""
        evidence, items = self.evidence, self.evidence.items
        if self.model.method == "vote":
            shares = np.where(voices > 0, self.supported(voices), 0)
            return np.minimum(
                shares / np.maximum(evidence.item_sums(voices), 1).take(items, axis=-1), 1
            )
        claimed, temperatures = voices > 0, self.temperatures(voices)
        logits = self.supported(scores) / temperatures.take(items, axis=-1)
        if evidence.near.all():
            return claimed * near_probabilities(logits, self.model.unclaimed_score)
        if self.model.classes:
            logits += np.append(self.model.class_priors, 0.0)[self.classes]
        rest = self._rest(claimed, temperatures)
        found = softmax(evidence, np.where(claimed, logits, -np.inf), rest)[0]
        if (near := evidence.near).any():
            found = np.where(
                near, claimed * near_probabilities(logits, self.model.unclaimed_score), found
            )
        return found

    def supported(self, scores: Array) -> Array:
        """The scores, with what similar values lend them."""
        if (support := self.evidence.support) is None:
            return scores
        lent = support.shares * np.maximum(scores, 0)[..., support.givers]
        if scores.ndim == 1 and self.evidence.near.any():
            return np.asarray(scores + np.bincount(support.takers, rounded(lent), len(scores)))
        supported = scores.copy()
        np.add.at(supported.T, support.takers, lent.T)
        return supported

    def temperatures(self, voices: Array) -> Array:
        """For each item, T."""
        total = np.maximum(self.evidence.item_sums(voices), GRAIN)
        damped, near = np.minimum(total, total**self.model.damping), self.evidence.near
        return self.model.temperature * np.where(near[self.evidence.starts], total + 1, damped)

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


def near_probabilities(logits: Array, unclaimed_score: float) -> Array:
    return np.asarray(np.exp(-np.logaddexp(0, FAR_LOGIT + unclaimed_score - logits)))


def softmax(evidence: Evidence, logits: Array, rest: Array) -> tuple[Array, Array]:
    """Each entry's probability, and for each item the logarithm of the denominator."""
    # Less its item's largest, no term can overflow.
    largest = np.maximum(evidence.item_maxima(logits), rest)
    terms = np.exp(logits - largest.take(evidence.items, axis=-1))
    totals = evidence.item_sums(terms) + np.exp(rest - largest)
    return terms / totals.take(evidence.items, axis=-1), largest + np.log(totals)


def entry_sums(block: Block, weights: Array, columns: Array) -> Array:
    """Return for each entry the sum of its sources' weights, which have a row for each of those."""
    entries, width = block.entries.astype(np.intp), weights.shape[1]
    if width == 1:
        return np.bincount(entries, block.per_claim(weights[:, 0]), len(columns))
    cells = block.per_claim(np.arange(len(block)) * width) + columns[entries]
    return np.bincount(entries, weights.ravel()[cells], len(columns))


def by_column(block: Block, columns: Array, width: int, per_entry: Array) -> Array:
    """Return a row for each column of the weights: each source's sum over its entries in it."""
    cells = columns[block.entries] * np.int64(len(block)) + block.per_claim(np.arange(len(block)))
    return np.bincount(cells, per_entry[block.entries], width * len(block)).reshape(width, -1)


def _model_sums(block: Block, weights: Array, voices: Array, columns: Array) -> Array:
    figures = weights[block.ids], voices[block.ids, None]
    return np.array([entry_sums(block, rounded(each), columns) for each in figures], np.float64)


def bonus_of(false_values: int) -> float:
    """Return ln n, rounded as weights are."""
    return round(math.log(false_values) / GRAIN) * GRAIN

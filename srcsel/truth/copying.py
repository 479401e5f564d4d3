"""The Bayesian test for one source copying another (Dong, Berti-Equille and Srivastava, 2009).

A copier takes a value from its original with rate c. Against independence, a shared true value is
(1 - c) + c / A times as likely, a shared false one (1 - c) + c·n / (1 - A) times, and a
difference 1 - c times, where A is the copier's own accuracy. Shared mistakes dominate.
"""

from __future__ import annotations

import numpy as np

from srcsel.core.block import Array
from srcsel.truth.accuracy import Marking
from srcsel.truth.evidence import Copiers, Evidence
from srcsel.truth.model import Discounts
from srcsel.truth.pairs import find_pairs

_PRIOR = 0.2
_COPY_RATE = 0.8
_RATE_PRIOR_ITEMS = 2


class CopyTest:
    def __init__(self, evidence: Evidence, false_values: Array) -> None:
        self.pairs = pairs = find_pairs(evidence)
        self._entries = pairs.sources.entries[pairs.first_claim]
        self._false_values = false_values[evidence.items[pairs.sources.entries]]
        self._same = self._sum(np.ones(len(pairs.pair)))
        collisions = 1 / self._false_values[pairs.first_claim]
        self._false_collision = self._sum(collisions) / np.maximum(self._same, 1)
        # Among many sources, a fixed prior would find copying in the luckiest of the pairs.
        prior = min(_PRIOR, 1 / evidence.source_count)
        self._prior_log_odds = np.log(prior / (1 - prior))
        self._log_odds = np.zeros(len(pairs.first))
        self._rates = np.zeros(len(pairs.first))
        self._first_leads = np.ones(len(pairs.first), bool)

    def _sum(self, per_shared_value: Array) -> Array:
        return np.bincount(self.pairs.pair, per_shared_value, len(self.pairs.first))

    def copied_shares(self, marking: Marking) -> Array:
        """For each claim of `pairs.sources`, the share of its vote that is somebody else's."""
        pairs = self.pairs
        accuracy = marking.accuracy(pairs.sources)
        first, second = accuracy[pairs.first], accuracy[pairs.second]
        by_chance = first * second + (1 - first) * (1 - second) * self._false_collision
        if marking.probabilities is None or marking.is_start:
            # A ring may be outvoting the truth, so the first test trusts no value.
            agreement = self._same * np.log(1 - _COPY_RATE + _COPY_RATE / by_chance)
        else:
            true = marking.probabilities[self._entries]
            rates = self._claim_rates(marking)
            either_way = (
                self._log_ratio(true, rates, claims, _COPY_RATE)
                for claims in (pairs.first_claim, pairs.second_claim)
            )
            agreement = np.logaddexp(*either_way) - np.log(2)
        self._log_odds = self._prior_log_odds + agreement + pairs.different * np.log(1 - _COPY_RATE)

        # A pair's own rate, so that exact copies vote once, and sources merely alike nearly twice.
        usual = _COPY_RATE + (1 - _COPY_RATE) * by_chance
        agreeing = (self._same + _RATE_PRIOR_ITEMS * usual) / (
            self._same + pairs.different + _RATE_PRIOR_ITEMS
        )
        rate = np.clip((agreeing - by_chance) / (1 - by_chance), 0, 0.999)
        self._rates = rate
        copied = _probability(self._log_odds) * rate

        # The original of a ring resembles each member more than they resemble each other.
        count = len(pairs.sources)
        ties = np.bincount(pairs.first, copied, count) + np.bincount(pairs.second, copied, count)
        standing = ties + 1e-3 * accuracy
        self._first_leads = standing[pairs.first] >= standing[pairs.second]
        own = np.bincount(
            self._followers_claims(), np.log1p(-copied)[pairs.pair], pairs.sources.claims
        )
        return 1 - np.exp(own)

    def discounts(self) -> Discounts:
        """As of the last test."""
        shares, followers = _probability(self._log_odds) * self._rates, self._followers()
        leaders, ids = self.pairs.first + self.pairs.second - followers, self.pairs.sources.ids
        kept = shares > 1e-3
        return Discounts(ids[followers[kept]], ids[leaders[kept]], shares[kept])

    def _claim_rates(self, marking: Marking) -> tuple[Array, Array]:
        """For each claim, how likely its source is to make it unaided if true, and if false."""
        sources = self.pairs.sources
        accuracy = marking.accuracy(sources)
        if habits := marking.habits:
            if_true, if_false = habits.rates(sources, accuracy, marking.emphasis)
            return habits.of_claims(sources, if_true), habits.of_claims(sources, if_false)
        return sources.per_claim(accuracy), sources.per_claim(1 - accuracy) / self._false_values

    def _log_ratio(
        self, true: Array, unaided: tuple[Array, Array], claims: Array, rate: Array | float
    ) -> Array:
        """For each pair, how much likelier copying makes the copier's shared `claims`."""
        if_true, if_false = (np.log(1 - rate + rate / each[claims]) for each in unaided)
        return self._sum(true * if_true + (1 - true) * if_false)

    def _followers_claims(self) -> Array:
        pairs = self.pairs
        return np.where(self._first_leads[pairs.pair], pairs.second_claim, pairs.first_claim)

    def _followers(self) -> Array:
        return np.where(self._first_leads, self.pairs.second, self.pairs.first)

    def _likeliest(self) -> tuple[Array, Array]:
        """The sources that more likely than not copy, and for each its likeliest pair."""
        likely = np.flatnonzero(self._log_odds > 0)
        likely = likely[np.argsort(-self._log_odds[likely], kind="stable")]
        followers, first_found = np.unique(self._followers()[likely], return_index=True)
        return followers, likely[first_found]

    def copiers(self) -> Copiers:
        followers, best = self._likeliest()
        leaders = self.pairs.first[best] + self.pairs.second[best] - followers
        ids = self.pairs.sources.ids
        return Copiers(ids[followers], ids[leaders], _probability(self._log_odds[best]))

    def log_ratio_of_copiers(self, marking: Marking) -> float:
        """How much likelier the claims are with each copier tied to its likeliest original."""
        assert marking.probabilities is not None
        pairs = self.pairs
        self.copied_shares(marking)
        true, unaided = marking.probabilities[self._entries], self._claim_rates(marking)
        shared = self._log_ratio(true, unaided, self._followers_claims(), self._rates[pairs.pair])
        ratios = self._prior_log_odds + shared + pairs.different * np.log1p(-self._rates)
        return float(np.maximum(ratios[self._likeliest()[1]], 0).sum())


def _probability(log_odds: Array) -> Array:
    return np.exp(-np.logaddexp(0, -log_odds))

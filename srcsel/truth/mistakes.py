"""Which pairs of sources share more mistakes than their accuracy and hard items explain.

Where one of a pair gives a value that is believed wrong, the chance that the other gives it too is
taken as the larger of

- the other's own rate of giving such a value when it is false, and
- the share of the item's other claims that give it, with its odds scaled by how much more often
  the other errs than most. That is what a hard item looks like.

Of m such mistakes, the pair shares s where e were expected. Its excess is (s - e) / (m - e): 0 for
independent sources, 1 for exact copies, and about the rate of copying in between.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.evidence import Copiers, Evidence
from srcsel.truth.naive_bayes import NaiveBayes
from srcsel.truth.pairs import Pairs

_LEAST_EXCESS = 0.3
"""Simulated independent crowds stay below this, however hard their items."""
_WRONG_ANSWERS = 0.05
"""Chosen on the sets of docs/truth.md, where anything up to 0.15 does as well."""


@dataclass(frozen=True)
class SharedMistakes:
    pairs: Pairs
    excess: Array
    log_odds: Array
    """For each pair, that its true excess is above the least that counts."""
    frequency: Array
    """The share of a pair's common items on which they are wrong together."""

    @property
    def probabilities(self) -> Array:
        return np.asarray(np.exp(-np.logaddexp(0, -self.log_odds)))

    @property
    def echoes(self) -> Array:
        """For each pair, how much of a vote the two are taken to share.

        Where the answers themselves are wrong, any two good sources seem to share a mistake. So
        only mistakes that are more frequent than that cost a source its vote.
        """
        beyond_doubt = np.clip(self.frequency / _WRONG_ANSWERS - 1, 0, 1)
        return np.asarray(self.excess * self.probabilities * beyond_doubt)

    def copiers(self) -> Copiers:
        """Return all members of each group that shares mistakes, but for its most central one.

        Each is tied to the closest of those that are more central than itself.
        """
        found = np.flatnonzero(self.log_odds > 0)
        found = found[np.argsort(-self.excess[found], kind="stable")]
        followers, leaders = self.pairs.directed(self.excess * self.probabilities)
        named, best = np.unique(followers[found], return_index=True)
        return Copiers(named, leaders[found[best]], self.probabilities[found[best]])


def shared_mistakes(
    evidence: Evidence, pairs: Pairs, rater: NaiveBayes, company: Array
) -> SharedMistakes:
    """`company` has, for each claim of `pairs.sources`, the share of the others that make it."""
    believed, sources = rater.right, pairs.sources
    # A value that leads its item is never held against anybody.
    wrong = np.where(believed < evidence.item_maxima(believed)[evidence.items], 1 - believed, 0)
    single = _only_claims(sources, evidence.items)
    wrong = wrong[sources.entries] * single
    chance = _Chance(pairs.sources, rater, company)
    made, expected = np.zeros((2, len(pairs)))
    for meetings in pairs.same, pairs.different:
        for own, other in (meetings.first, meetings.second), (meetings.second, meetings.first):
            at = np.flatnonzero(wrong[own] * single[other])
            pair, weights = meetings.pair[at], wrong[own[at]] / 2
            made += np.bincount(pair, weights, len(pairs))
            expected += np.bincount(pair, weights * chance(own[at], other[at]), len(pairs))
    shared = pairs.sums(pairs.same, wrong[pairs.same.first] * single[pairs.same.second])
    excess = np.clip((shared - expected) / (made - expected + 1), 0, 1)

    # A binomial likelihood ratio, with Schwarz's charge for the fitted rate.
    least = np.clip((expected + _LEAST_EXCESS * (made - expected)) / (made + 1e-9), 1e-6, 1 - 1e-6)
    rate = np.clip(shared / (made + 1e-9), least, 1 - 1e-6)
    ratio = shared * np.log(rate / least) + (made - shared) * np.log((1 - rate) / (1 - least))
    # Among many sources, a fixed prior would find copying in the luckiest of the pairs.
    log_odds = ratio - np.log1p(made) / 2 - np.log(evidence.source_count)
    frequency = shared / (pairs.sums(pairs.same) + pairs.sums(pairs.different))
    return SharedMistakes(pairs, excess * (rate > least), log_odds, frequency)


def _only_claims(sources: Block, items: Array) -> Array:
    """For each claim, whether it is its source's only one for the item.

    Sources that hedge with several values meet on wrong ones by chance, so those are left out.
    """
    keys = sources.per_claim(np.arange(len(sources))) << 32 | items[sources.entries]
    return np.asarray((np.diff(keys, prepend=-1) > 0) & (np.diff(keys, append=keys[-1] + 1) > 0))


class _Chance:
    def __init__(self, sources: Block, rater: NaiveBayes, company: Array) -> None:
        self._shares, self._rows = company, sources.per_claim(np.arange(len(sources)))
        accuracy, usual = rater.accuracy(sources), rater.usual
        self._proneness = np.maximum((1 - accuracy) / accuracy * usual / (1 - usual), 1)
        self._if_false, self._classes = rater.rates(sources)[1], rater.classes[sources.entries] + 1

    def __call__(self, mistakes: Array, others: Array) -> Array:
        """For each mistaken claim, that the source of the other claim makes it unaided."""
        rows, share = self._rows[others], self._shares[mistakes]
        scaled = share * self._proneness[rows]
        own = self._if_false[self._classes[mistakes], rows]
        return np.asarray(np.maximum(own, scaled / (scaled + 1 - share)))

"""How often each source answers and agrees with the others, and whether that has drifted."""

from __future__ import annotations

from dataclasses import dataclass, fields
from statistics import NormalDist

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.core.entries import Entries
from srcsel.index.nearness import cluster_leaders, moved_to, near_support
from srcsel.values.scheme import Scheme

_GRAIN = 2**20
"""Shares are added as whole numbers of 1 / this, so that their sum does not depend on its order."""
_FALSE_ALARMS = 0.01
"""The chance that a run on unchanged sources reports any drift."""
_LEAST_DRIFT = 0.05
"""The least change that gets a warning. With millions of items every change is significant."""


@dataclass(frozen=True)
class SourceCounts:
    """Counts of items, for each of a plan's sources."""

    asked: Array
    answered: Array
    compared: Array
    """The items that a source answered along with another source."""
    agreed: Array
    """Over the compared items, the sum of the share of the others that gave its value."""

    def __add__(self, other: SourceCounts) -> SourceCounts:
        names = [each.name for each in fields(self)]
        return SourceCounts(*(getattr(self, name) + getattr(other, name) for name in names))

    @property
    def fill_rate(self) -> Array:
        return _share(self.answered, self.asked)

    @property
    def agreement(self) -> Array:
        return _share(self.agreed, self.compared)


def _share(part: Array, whole: Array) -> Array:
    return np.where(whole > 0, part / np.maximum(whole, 1), np.nan)


def count_sources(
    scheme: Scheme, entries: Entries, claims: Block, count: int, asked: Array | None = None
) -> SourceCounts:
    """Return the counts of sources 0 to `count` - 1. Without `asked`, each is taken to have been
    asked for every item that any answered."""
    if scheme.compare:
        claims = moved_to(claims, _most_agreed(scheme, entries, claims.claim_counts(len(entries))))
    items, sources = entries.items[claims.entries].astype(np.int64), claims.per_claim(claims.ids)
    # A source's claims on one item are next to each other. Its best-supported one counts.
    firsts = np.flatnonzero(np.diff(sources << 32 | items, prepend=-1))
    others = claims.claim_counts(len(entries))[claims.entries] - 1
    agreeing = np.maximum.reduceat(others, firsts) if len(firsts) else others
    items, sources = items[firsts], sources[firsts]
    speaking = np.bincount(items)
    shares = np.rint(agreeing / np.maximum(speaking[items] - 1, 1) * _GRAIN) / _GRAIN
    return SourceCounts(
        np.full(count, np.count_nonzero(speaking)) if asked is None else asked,
        np.bincount(sources, minlength=count),
        np.bincount(sources[speaking[items] > 1], minlength=count),
        np.bincount(sources, shares, count),
    )


def _most_agreed(scheme: Scheme, entries: Entries, counts: Array) -> Array:
    """Return the value that each counts as, so that near values agree. It takes no model."""
    near = near_support(scheme, entries, counts)
    support = counts + np.bincount(near.takers, near.shares * counts[near.givers], len(counts))
    return cluster_leaders(scheme, entries, support, counts > 0)


@dataclass(frozen=True)
class Drift:
    """A change in one source's fill rate or agreement since the plan was made."""

    source: int
    measure: str
    """What changed: `fill_rate` or `agreement`."""
    before: float
    now: float


def drifts(before: SourceCounts, now: SourceCounts, fields: int = 1) -> list[Drift]:
    """Return the changes that are both large and beyond chance, the largest first.

    A two-proportion test, with Bonferroni's correction for the number of tests. A source that
    says nothing at all is missing, which is no drift. A record's `fields` come and go together,
    so for the fill rate they count as one item.
    """
    count, present = len(now.asked), now.answered > 0
    limit = NormalDist().inv_cdf(1 - _FALSE_ALARMS / (4 * max(count, 1)))
    counts = before.answered, before.asked, now.answered, now.asked
    fill = _sure_change(*counts, limit * fields**0.5) * present
    agreement = _sure_change(before.agreed, before.compared, now.agreed, now.compared, limit)
    # Each source's agreement also moves when another goes bad, or a share of the others falls away.
    worst = agreement.max(initial=0)
    knock_on = np.where(agreement < worst, worst / max(present.sum() - 1, 1), 0)
    knock_on = knock_on + before.compared[~present].sum() / max(before.compared.sum(), 1)
    changes = {"fill_rate": fill, "agreement": agreement - knock_on}
    found = [
        Drift(at, name, float(getattr(before, name)[at]), float(getattr(now, name)[at]))
        for name, change in changes.items()
        for at in np.flatnonzero(change >= _LEAST_DRIFT).tolist()
    ]
    return sorted(found, key=lambda drift: -abs(drift.now - drift.before))


def _sure_change(part: Array, whole: Array, new: Array, new_whole: Array, limit: float) -> Array:
    """Return the size of the change in a share, or zero if it is within `limit` standard errors."""
    change = np.nan_to_num(np.abs(_share(new, new_whole) - _share(part, whole)))
    pooled = (part + new + 1) / (whole + new_whole + 2)
    scale = 1 / np.maximum(whole, 1) + 1 / np.maximum(new_whole, 1)
    # Yates's correction, without which a handful of items would raise an alarm.
    return change * (change - scale / 2 > limit * np.sqrt(pooled * (1 - pooled) * scale))

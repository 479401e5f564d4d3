"""A model that answers well from whichever few sources a waterfall has asked so far."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array, Block
from srcsel.core.names import mixed
from srcsel.core.rounds import DriverBlocks
from srcsel.truth.domain import blank_model
from srcsel.truth.evidence import Evidence
from srcsel.truth.logit import fit_logit
from srcsel.truth.model import Model
from srcsel.truth.naive_bayes import starting_model
from srcsel.truth.scoring import apply

_CLASS_ITEMS, _CLASS_SHARE = 20, 0.005
"""A value gets weights and rules of its own if it is claimed on this many items, and this share."""
_MOST_CLASSES = 100
_EXAMPLES = 16_000
"""Items with a random subset of their claims, to fit on. It bounds the time."""
_MOST_COPIES = 16
_RANDOM = 0.2
"""The share of the weight that random subsets keep beside a waterfall's own. It is not tuned."""
_DAMPINGS = (0.0, 0.25, 0.5, 0.75)


def model_for_subsets(
    evidence: Evidence, targets: Array, weights: Array, asked: Array | None = None
) -> Model:
    """Return a conditional logit, fitted to copies of the items that keep a few random sources.

    The model of truth discovery won't do: it splits one vote among sources that echo each other,
    so it underrates any of them alone. `weights` count the items. `asked` marks, for each item, the
    sources that some waterfall asks; a further copy keeps those, and weighs the most.
    """
    prior = _prior(evidence, targets, weights)
    copies = int(np.clip(_EXAMPLES // len(weights), 1, _MOST_COPIES))
    kept = _random_subsets(copies * len(weights), evidence.source_count)
    shares = np.full(copies, 1 / copies)
    if asked is not None:
        kept, shares = np.vstack([kept, asked]), np.append(shares * _RANDOM, 1 - _RANDOM)
    examples = _thinned(evidence, kept)
    targets, weights = np.tile(targets, len(shares)), np.outer(shares, weights).ravel()
    best: tuple[float, Model] | None = None
    for damping in _DAMPINGS[: 1 if evidence.near.all() else None]:
        model = fit_logit(examples, targets, replace(prior, damping=damping), weights)
        loss = _cross_entropy(examples, apply(model, examples), targets, weights)
        if best is not None and loss >= best[0]:
            break
        best = loss, model
    assert best is not None
    return best[1]


def _prior(evidence: Evidence, targets: Array, weights: Array) -> Model:
    """Return the starting model, with a class for each value that recurs."""
    claims, classes = evidence.whole(), _recurring(evidence)
    silent = Block.without_claims(np.setdiff1d(np.arange(evidence.source_count), claims.ids))
    blank = blank_model(evidence, classes=classes)
    return starting_model(blank, evidence, Block.join([claims, silent]), targets, weights)


def _recurring(evidence: Evidence) -> tuple[str, ...]:
    items = np.bincount(evidence.values, (evidence.counts > 0) & ~evidence.near)
    # A value of several fields means something else in each, so it is no class.
    by_field = np.unique(evidence.values.astype(np.int64) << 16 | evidence.attributes) >> 16
    items *= np.bincount(by_field) == 1
    common = np.argsort(-items, kind="stable")[:_MOST_CLASSES]
    least = max(_CLASS_ITEMS, _CLASS_SHARE * len(evidence.starts))
    return tuple(evidence.keys.take(np.sort(common[items[common] >= least])).to_pylist())


def _random_subsets(rows: int, count: int) -> Array:
    """Return rows that each mark k of `count` sources, with a chance of k in proportion to 1 / k: a
    waterfall seldom asks many. The draws are hashes, which no release of NumPy can change."""
    draws = mixed(np.arange(1, rows * (count + 1) + 1, dtype=np.uint64)) / 2.0**64
    draws = draws.reshape(rows, count + 1)
    chances = np.cumsum(1 / np.arange(1, count + 1))
    sizes = np.searchsorted(chances[:-1], draws[:, -1] * chances[-1])
    return draws[:, :-1] <= np.sort(draws[:, :-1])[np.arange(rows), sizes, None]


def _thinned(evidence: Evidence, kept: Array) -> Evidence:
    """Return copies of the items, one after another, each with the sources that its row marks."""
    claims, entries, items = evidence.whole(), len(evidence.items), len(evidence.starts)
    copies = len(kept) // items

    def repeated(figures: Array, step: int = 0) -> Array:
        return (figures.astype(np.int64) + step * np.arange(copies)[:, None]).ravel()

    item_ids, claimed = repeated(evidence.items, items), repeated(claims.entries, entries)
    sources = repeated(claims.per_claim(claims.ids))
    wanted = kept[item_ids[claimed], sources]
    if support := evidence.support:
        givers, takers = repeated(support.givers, entries), repeated(support.takers, entries)
        support = type(support)(givers, takers, np.tile(support.shares, copies))
    return replace(
        evidence,
        blocks=DriverBlocks([Block.from_claims(sources[wanted], claimed[wanted])]),
        items=item_ids,
        attributes=repeated(evidence.attributes),
        values=repeated(evidence.values),
        support=support,
        segments=None
        if evidence.segments is None
        else pa.concat_arrays([evidence.segments] * copies),
        labels=None,
    )


def _cross_entropy(evidence: Evidence, found: Array, targets: Array, weights: Array) -> float:
    targets = targets * (evidence.counts > 0)
    rest = (1 - evidence.item_sums(targets)) * _log(1 - evidence.item_sums(found))
    by_item = evidence.item_sums(targets * _log(found)) + rest
    return -float(weights @ (by_item * ~evidence.near[evidence.starts]))


def _log(probabilities: Array) -> Array:
    return np.log(np.maximum(probabilities, 1e-12))

"""The trial as the search takes it: a row for each pattern of what the sources said."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from srcsel.core.block import Array
from srcsel.core.names import mixed
from srcsel.core.text import numbered
from srcsel.plan.fusing import leading
from srcsel.plan.plan import Price
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import Model
from srcsel.truth.scoring import Scorer
from srcsel.waterfall.subsets import most_subsets
from srcsel.waterfall.trial_rows import NO_CLASS, Standing, TrialRows

_MOST_ROW_SUBSETS = 1_200_000
"""The limit on rows times subsets. The search holds about 100 bytes for each."""


def rows_of(
    evidence: Evidence,
    targets: Array,
    weights: Array,
    model: Model,
    sources: list[str],
    prices: tuple[Price, ...],
) -> TrialRows:
    """Return the trial with alike items merged into rows. `weights` count the items."""
    patterns = _patterns(Scorer(model, evidence), targets)
    # Where the patterns are too many, only the items up to some place in a random order count.
    order = np.argsort(mixed(np.arange(1, len(patterns) + 1, dtype=np.uint64)))
    firsts = np.sort(np.unique(patterns[order], return_index=True)[1])
    most = _MOST_ROW_SUBSETS // most_subsets(len(sources))
    order = order[: firsts[most]] if len(firsts) > most else order
    wanted = np.zeros(len(patterns), bool)
    wanted[order[firsts[:most]]] = True
    counts = np.bincount(patterns[order], weights[order])[patterns[wanted]]

    own = replace(evidence, labels=None).of_items(wanted)
    claims, scorer = own.whole(), Scorer(model, own)
    owners = claims.per_claim(claims.ids)
    sums = np.zeros((len(sources), 2, len(own.items)))
    sums[owners, :, claims.entries] = np.column_stack(scorer.claims(owners, claims.entries))
    right = np.append(targets[wanted[evidence.items]], 0)
    classes = np.append(scorer.classes, NO_CLASS).astype(np.int64)

    def standing(members: list[int]) -> Standing:
        scores, voices = sum((sums[member] for member in members), np.zeros(sums.shape[1:]))
        answers, stated = leading(own, scorer.probabilities(scores, voices), voices > 0)
        return Standing(right[answers], np.where(answers < 0, np.nan, stated), classes[answers])

    answering = own.item_sums(sums[:, 1]) > 0
    calls = np.ones(len(counts))
    charges = np.array([price.of(calls, answering[at]) for at, price in enumerate(prices)])
    return TrialRows(sources, list(model.classes), counts, charges, standing)


def _patterns(scorer: Scorer, targets: Array) -> Array:
    """Return a number for each item, shared by the items that no policy could tell apart."""
    evidence = scorer.evidence
    if evidence.support is not None:
        return np.arange(len(evidence.starts))
    claims = evidence.whole()
    claimants = np.bincount(claims.entries, 2.0 ** claims.per_claim(claims.ids), len(targets))
    segments = [] if evidence.segments is None else [numbered(evidence.segments)[1]]
    facts = np.column_stack([claimants, scorer.classes, evidence.attributes, targets, *segments])
    seen: dict[bytes, int] = {}
    items = np.split(facts, evidence.starts[1:])
    return np.array([seen.setdefault(item.tobytes(), len(seen)) for item in items])

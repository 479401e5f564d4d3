"""Accu and AccuCopy (Dong, Berti-Equille and Srivastava, 2009).

A source of accuracy A votes with weight ln(n·A / (1 - A)). An item's scores become probabilities
by softmax, and A is the mean probability of the source's values. With copy detection, a vote
counts only as far as it is the source's own.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.accuracy import STARTING_ACCURACY, Marking, log_likelihood, vote_sums
from srcsel.truth.calibration import calibrated, damping_of
from srcsel.truth.copying import CopyTest
from srcsel.truth.evidence import Beliefs, Evidence
from srcsel.truth.marker import Marker
from srcsel.truth.model import Model, rounded
from srcsel.truth.scoring import apply
from srcsel.truth.softmax import Softmax

_MOST_ITERATIONS = 30
_TOLERANCE = 1e-3
_DECISIVE = 0.2
"""The gain in log-likelihood, for each item, that justifies overturning a result."""


@dataclass(frozen=True)
class _Fit:
    marking: Marking
    iterations: int


def accu(evidence: Evidence, detect_copying: bool = False) -> Beliefs:
    softmax = Softmax(evidence)
    copy_test = CopyTest(evidence, softmax.false_values) if detect_copying else None
    marker = Marker(softmax)
    fit = _iterate(marker, marker.start(), copy_test)
    if copy_test is not None:
        fit = _likeliest_fit(marker, fit, copy_test)
    scored = _score(softmax, fit.marking, copy_test, moments=True)
    model = _model_of(softmax, fit.marking, damping_of(softmax, *scored, fit.marking.habits))
    if evidence.labels is not None:
        model = calibrated(model, evidence.of_items(evidence.labelled))
    if copy_test is None:
        return Beliefs("accu", apply(model, evidence), fit.iterations, model=model)
    model = replace(model, method="accu-copy", discounts=copy_test.discounts())
    warnings = []
    if not copy_test.pairs.complete:
        warnings.append(
            f"Copy detection hit its bound on work: it examined the {len(copy_test.pairs.first):,} "
            "pairs of sources with the most evidence, and took the others as independent."
        )
    probabilities = apply(model, evidence)
    return Beliefs("accu-copy", probabilities, fit.iterations, copy_test.copiers(), warnings, model)


def _weights(block: Block, marking: Marking) -> tuple[Array, Array]:
    accuracy, habits = marking.accuracy(block), marking.habits
    if habits is None:
        return block.ids, np.log(accuracy / (1 - accuracy))[:, None]
    if_true, if_false = habits.rates(block, accuracy, marking.emphasis)
    return block.ids, np.roll(np.log(if_true / (if_false * habits.false_values)), 1, axis=0).T


def _model_of(softmax: Softmax, marking: Marking, damping: float) -> Model:
    evidence, habits = softmax.evidence, marking.habits
    unseen = float(np.log(marking.mean_accuracy / (1 - marking.mean_accuracy)))
    parts = evidence.blocks.collect(_weights, marking)
    weights = np.full((evidence.source_count, parts[0][1].shape[1]), unseen)
    for ids, part in parts:
        weights[ids] = part
    counts = np.ones(evidence.attributes.max() + 1, np.int64)
    counts[evidence.attributes[evidence.starts]] = softmax.false_values
    voices = np.ones(len(weights))
    model = Model("accu", rounded(weights), voices, unseen, tuple(counts.tolist()), damping=damping)
    if habits is None:
        return model
    sizes = habits.beliefs.sum(axis=1) + 1
    classes = evidence.texts_of(np.unique(evidence.values[habits.classes >= 0]))
    return replace(model, classes=classes, class_priors=tuple(np.log(sizes / sizes.mean())))


def _iterate(marker: Marker, marking: Marking, copy_test: CopyTest | None) -> _Fit:
    softmax = marker.softmax
    evidence, seen, iterations = softmax.evidence, set[bytes](), 0
    while iterations < _MOST_ITERATIONS:
        iterations += 1
        scores, _, _ = _score(softmax, marking, copy_test, moments=False)
        probabilities = evidence.with_labels(softmax(scores))
        previous, marking = marking.probabilities, marker(probabilities)
        fingerprint = hashlib.sha256(np.round(probabilities / _TOLERANCE).tobytes()).digest()
        converged = previous is not None and np.abs(probabilities - previous).max() < _TOLERANCE
        if converged or fingerprint in seen:
            break
        seen.add(fingerprint)
    return _Fit(marking, iterations)


def _likeliest_fit(marker: Marker, fit: _Fit, copy_test: CopyTest) -> _Fit:
    """Whichever side loses an early count looks like a ring that shares mistakes, and stays lost.

    So if a group seems to copy and is mostly wrong, start again from its values, and keep the
    outcome under which the claims are more likely.
    """
    softmax = marker.softmax
    evidence, suspects, copiers = softmax.evidence, copy_test.pairs.sources, copy_test.copiers()
    accused = suspects.only(np.union1d(copiers.sources, copiers.originals))
    counts = accused.take(fit.marking.accuracy(accused) < 0.5).claim_counts(len(evidence.items))
    claims = evidence.item_sums(counts)[evidence.items]
    # With two values, a world and its mirror image are equally likely.
    if not claims.any() or softmax.false_values.max() == 1:
        return fit
    assert fit.marking.probabilities is not None
    theirs = np.where(claims > 0, counts / np.maximum(claims, 1), fit.marking.probabilities)
    reverse = _iterate(marker, marker(evidence.with_labels(theirs)), copy_test)
    before, after = (_log_likelihood(softmax, each.marking, copy_test) for each in (fit, reverse))
    return reverse if after - before > _DECISIVE * len(evidence.starts) else fit


def _log_likelihood(softmax: Softmax, marking: Marking, copy_test: CopyTest) -> float:
    """The bound that EM climbs, with each copier tied to its likeliest original."""
    evidence, true = softmax.evidence, marking.probabilities
    assert true is not None
    own = evidence.blocks.per_source(log_likelihood, evidence.source_count, marking).sum()
    wrong_choice = (
        evidence.counts * (1 - true) * np.log(softmax.false_values)[evidence.items]
    ).sum()
    entropy = -(true * np.log(np.maximum(true, 1e-300))).sum()
    return float(own - wrong_choice + entropy + copy_test.log_ratio_of_copiers(marking))


def _score(
    softmax: Softmax, marking: Marking, copy_test: CopyTest | None, moments: bool
) -> tuple[Array, Array, Array]:
    """For each entry: its score, its independent votes, and the moments for calibration."""
    evidence = softmax.evidence
    votes, state = evidence.counts.astype(np.float64), (marking, len(evidence.items), moments)
    if marking.probabilities is None:
        sums = np.array([votes * np.log(STARTING_ACCURACY / (1 - STARTING_ACCURACY))])
    else:
        sums = evidence.blocks.fold(vote_sums, np.add, *state)
    if copy_test is not None:
        suspects, shares = copy_test.pairs.sources, copy_test.copied_shares(marking)
        sums = sums - vote_sums(suspects, *state, shares)
        votes -= np.bincount(suspects.entries, shares, len(votes))
    scores = sums[0] + votes * np.log(softmax.false_values)[evidence.items]
    if marking.habits:
        scores += marking.habits.prior_scores(evidence)
    if (support := evidence.support) is not None:
        lent = support.shares * np.maximum(scores[support.givers], 0)
        scores = scores + np.bincount(support.takers, lent, len(scores))
    return scores, votes, sums[1:]

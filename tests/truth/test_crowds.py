"""Crowd labels on which textbook Accu is worse than a vote, or far too sure."""

from dataclasses import replace

import numpy as np
import pytest

from srcsel.core.block import Block
from srcsel.core.rounds import DriverBlocks
from srcsel.truth.evidence import Evidence
from srcsel.truth.methods import discover
from tests.truth.crowds import KEYS, confused, scores, unbiased

MIDDLING = [unbiased(accuracy, 2) for accuracy in np.linspace(0.6, 0.8, 50)]
STRICT_AND_LENIENT = [[[0.97, 0.03], [0.5, 0.5]], [[0.5, 0.5], [0.03, 0.97]]] * 10


def scored(evidence, true, method="auto"):
    return scores(evidence, true, discover(evidence, method).probabilities)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("workers", "votes", "prior", "gain"),
    [
        ([np.eye(4)[[0] * 4]] * 12 + [unbiased(0.6, 4)] * 28, 7, None, 0.1),
        (STRICT_AND_LENIENT, 5, None, 0.01),
        ([unbiased(0.65, 2)] * 200, 5, None, -0.01),
        (MIDDLING, 3, None, -0.01),
        (MIDDLING, 5, [0.9, 0.1], -0.01),
    ],
    ids=["always one class", "strict and lenient", "all alike", "few votes", "a rare class"],
)
def test_against_a_vote(seed, workers, votes, prior, gain):
    evidence, true = confused(seed, workers, votes, prior)
    accuracy, confidence = scored(evidence, true)
    assert accuracy >= scored(evidence, true, "vote")[0] + gain
    assert confidence == pytest.approx(accuracy, abs=0.1)


def test_a_shared_bias_is_not_copying():
    evidence, _ = confused(0, STRICT_AND_LENIENT, 5)
    assert (discover(evidence, "accu-copy").copiers.probabilities < 0.9).all()


def test_weights_by_class_do_not_depend_on_the_blocks():
    evidence, _ = confused(0, STRICT_AND_LENIENT, 5)
    joined = replace(evidence, blocks=DriverBlocks([Block.join(evidence.blocks.blocks)]))
    many, one = (discover(each, "auto").probabilities for each in (evidence, joined))
    assert many.tobytes() == one.tobytes()


@pytest.mark.parametrize("renamed", [10, None], ids=["typing errors", "own names"])
def test_odd_names_do_not_make_two_choices_many(renamed):
    evidence, true = confused(0, MIDDLING, 3)
    values, entries = evidence.values.copy(), np.flatnonzero(evidence.counts > 0)
    entries = entries if renamed is None else np.flatnonzero(evidence.counts == 1)[:renamed]
    values[entries] = 2 + entries
    accuracy, confidence = scored(replace(evidence, values=values), true)
    assert confidence == pytest.approx(accuracy, abs=0.05)


@pytest.mark.parametrize("share_of_spam", [0.2, 0.5])
def test_rules_that_give_one_class_or_nothing_are_weighed_by_their_precision(share_of_spam):
    random = np.random.default_rng(0)
    spam = random.random(3000) < share_of_spam
    # Each rule's class, and how often it fires on that class and on the other.
    rules = [(1, 0.6, 0.02)] * 3 + [(0, 0.5, 0.02)] * 2 + [(0, 0.5, 0.45)] * 3
    fired = np.array([random.random(3000) < np.where(spam == c, a, b) for c, a, b in rules])
    said, spoken = np.array([rule[0] for rule in rules]), fired.any(axis=0)
    sources, items = np.nonzero(fired[:, spoken])
    pairs, entries = np.unique(items * 2 + said[sources], return_inverse=True)
    items, values = np.divmod(pairs, 2)
    blocks = DriverBlocks([Block.from_claims(sources, entries)])
    evidence, true = (
        Evidence(blocks, 8, items, 0 * items, values, KEYS),
        values == spam[spoken][items],
    )
    vote, auto = (
        scores(evidence, true, discover(evidence, method).probabilities)[0]
        for method in ("vote", "auto")
    )
    assert auto > max(vote, 0.93)

"""Crowd labels on which textbook Accu is worse than a vote, or far too sure."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from srcsel.core.block import Block
from srcsel.core.rounds import DriverBlocks
from srcsel.truth.domain import classes_of
from srcsel.truth.methods import discover
from srcsel.truth.smoothing import smoothing_for
from tests.truth.crowds import confused, scores, unbiased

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


def test_class_bias_do_not_depend_on_the_blocks():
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


def test_smoothing_follows_scipys_analysis_of_variance():
    evidence, _ = confused(
        0, [unbiased(each, 3) for each in np.linspace(0.4, 0.95, 8)], 8, items=99
    )
    block = Block.join(evidence.blocks.blocks)
    ratio = stats.f_oneway(*((evidence.counts[block.entries] - 1) / 7).reshape(8, 99)).statistic
    smoothing = smoothing_for(evidence, classes_of(evidence))
    assert smoothing.accuracy == pytest.approx(99 / (ratio * (1 + np.sqrt(2 / 7)) - 1), rel=1e-4)
    assert smoothing.bias is None

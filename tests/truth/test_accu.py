import math
from dataclasses import replace

import numpy as np
import pytest

from srcsel.truth import pairs
from srcsel.truth.domain import blank_model
from srcsel.truth.methods import discover
from srcsel.truth.naive_bayes import accu
from srcsel.truth.rating import Rating
from tests.truth.crowds import answers, crowd, evidence_of, ring, scores

METHODS = ["vote", "accu", "accu-copy", "auto"]


def textbook_accu(matrix, iterations, smoothing):
    """Dong et al.'s formulas over every possible value, with srcsel's smoothing of accuracy."""
    false_values, accuracy = matrix.max(), [0.8] * len(matrix)
    for _ in range(iterations):
        probabilities = []
        for column in matrix.T:
            votes = [0.0] * (false_values + 1)
            for right, value in zip(accuracy, column, strict=True):
                if value >= 0:
                    votes[value] += math.log(false_values * right / (1 - right))
            rest = 0.01 * all(votes)  # srcsel's allowance for a value beyond those known
            total = sum(map(math.exp, votes)) + rest
            probabilities.append([math.exp(vote) / total for vote in votes])
        own = [
            [probabilities[item][value] for item, value in enumerate(row) if value >= 0]
            for row in matrix
        ]
        mean = (sum(map(sum, own)) + 20 * 0.8) / (sum(map(len, own)) + 20)
        accuracy = [(sum(each) + smoothing * mean) / (len(each) + smoothing) for each in own]
    return probabilities


@pytest.mark.parametrize("seed", range(3))
def test_iterations_follow_the_published_formulas(seed):
    matrix = crowd(seed, 4, 4, 1.5, 0.5, items=40, workers=8)
    evidence, true = evidence_of(matrix)
    blank = replace(blank_model(evidence), classes=(), class_priors=())
    _, found, iterations = accu(Rating(evidence, blank, None, (5, 5)))
    expected = np.array(textbook_accu(matrix, iterations, 5))[evidence.items[true], 0]
    assert found[true] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "matrix",
    [
        [[0]],
        [[0, 0, 1], [0, 1, -1]],
        [[0] * 5] * 6,
        [[0, 1, 2, 0]],
        [[0]] * 60_000 + [[1]] * 40_000,
    ],
    ids=["one claim", "an item with one claim", "unanimous", "one source", "100,000 votes"],
)
def test_extremes_give_probabilities(matrix, method):
    evidence, _ = evidence_of(matrix)
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        probabilities = discover(evidence, method).probabilities
    assert ((probabilities >= 0) & (probabilities <= 1)).all()
    assert (evidence.item_sums(probabilities) <= 1 + 1e-12).all()
    assert (evidence.item_maxima(probabilities) >= 0.25).all()


@pytest.mark.parametrize("method", METHODS)
def test_blocks_do_not_change_a_single_bit(method):
    matrix = crowd(0, 6, 3, 1.5, 0.8)
    one, many = (
        discover(evidence_of(matrix, blocks)[0], method).probabilities for blocks in (1, 9)
    )
    assert one.tobytes() == many.tobytes()


def test_a_few_accurate_sources_beat_many_poor_ones():
    random = np.random.default_rng(0)
    evidence, true = evidence_of([answers(random, each, 500, 4) for each in [0.95] * 2 + [0.4] * 7])
    by_vote, by_accu = (
        scores(evidence, true, discover(evidence, each).probabilities)[0] for each in METHODS[:2]
    )
    assert by_accu > 0.95 > by_vote + 0.04


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("votes", "classes", "skill", "difficulty"),
    [
        (3, 2, 1.5, 0),
        (7, 2, 0.7, 0),
        (25, 2, 0.5, 0),
        (5, 20, 3, 0),
        (3, 2, 2.2, 1),
        (10, 2, 1.5, 0.8),
        (35, 2, 0.9, 0.8),
        (10, 4, 2.2, 1.2),
        (20, 3, 1.8, 1),
    ],
)
def test_confidence_is_near_accuracy(seed, votes, classes, skill, difficulty):
    evidence, true = evidence_of(crowd(seed, votes, classes, skill, difficulty))
    accuracy, confidence = scores(evidence, true, discover(evidence, "auto").probabilities)
    assert accuracy >= scores(evidence, true, discover(evidence, "vote").probabilities)[0] - 0.02
    assert confidence == pytest.approx(accuracy, abs=0.1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "setting",
    [
        (5, 7, 0.85, 0.5, 0.9, 20),
        (4, 8, 0.9, 0.3, 1.0, 10),
        (6, 10, 0.8, 0.6, 0.8, 5),
        (4, 6, 0.9, 0.3, 0.8, 50),
    ],
)
def test_a_ring_that_outvotes_the_honest_is_named_and_overruled(seed, setting):
    honest, copiers = setting[:2]
    evidence, true = evidence_of(ring(seed, *setting))
    found = {method: discover(evidence, method) for method in METHODS}
    accuracy = {
        method: scores(evidence, true, each.probabilities)[0] for method, each in found.items()
    }
    assert accuracy["accu-copy"] > 0.95 > 0.8 > max(accuracy["vote"], accuracy["accu"])
    named = found["accu-copy"].copiers
    assert len(named.sources) == copiers
    assert {*named.sources, *named.originals} == set(range(honest, honest + copiers + 1))


def test_independent_sources_are_not_accused():
    random = np.random.default_rng(1)
    evidence, _ = evidence_of(
        [answers(random, each, 300, 10) for each in random.uniform(0.5, 0.99, 30)]
    )
    assert len(discover(evidence, "accu-copy").copiers.sources) == 0


@pytest.mark.parametrize("limit", ["MOST_SHARINGS", "MOST_COMPARISONS", "MOST_CLAIMS"])
def test_the_bound_on_pairs_is_reported(monkeypatch, limit):
    evidence, _ = evidence_of(ring(0, 5, 7, 0.85, 0.5, 0.9, 20))
    assert discover(evidence, "accu-copy").warnings == []
    monkeypatch.setattr(pairs, limit, 900)
    assert "hit its bound" in discover(evidence, "accu-copy").warnings[0]


def test_labels_fix_values_and_expose_a_wrong_majority():
    matrix = ring(0, 4, 4, 0.9, 0.3, 1.0, 10)
    (plain, true), (labelled, _) = evidence_of(matrix), evidence_of(matrix, labelled=30)
    probabilities = discover(labelled, "accu").probabilities
    assert (probabilities == true)[labelled.items < 30].all()
    assert scores(plain, true, discover(plain, "accu").probabilities)[0] < 0.5
    assert scores(labelled, true, probabilities)[0] > 0.9


def test_labels_fit_the_calibration():
    matrix = crowd(0, 9, 4, 1.5, 2.5, items=1500)
    errors = []
    for labelled in (None, 300):
        evidence, true = evidence_of(matrix, labelled=labelled)
        probabilities = discover(evidence, "accu").probabilities
        top = np.lexsort((-probabilities, evidence.items))[evidence.starts][300:]
        errors.append(abs(true[top].mean() - probabilities[top].mean()))
    assert errors[1] < 0.07 < 0.15 < errors[0]

from dataclasses import replace

import numpy as np
import pytest

from srcsel.index.misgivings import misgivings
from srcsel.truth.domain import blank_model
from srcsel.truth.methods import discover
from srcsel.truth.precision import weighted_average
from srcsel.truth.rating import Rating
from srcsel.truth.thinning import thinned
from tests.truth.crowds import answers, crowd, evidence_of, scores


def with_labels(evidence, true, items):
    return replace(evidence, labels=np.where(np.isin(evidence.items, items), true, np.nan))


def unlabelled_scores(evidence, true, probabilities):
    rest = ~evidence.labelled
    return scores(
        evidence.of_items(rest), *(each[rest[evidence.items]] for each in (true, probabilities))
    )


@pytest.mark.parametrize("values", [2, 10])
def test_a_few_labels_overrule_a_wrong_majority_and_say_so(values):
    random = np.random.default_rng(0)
    matrix = [answers(random, 0.97, 600, values), *[answers(random, 0.3, 600, values)] * 4]
    evidence, true = evidence_of(matrix, labelled=20)
    discovery = discover(evidence, "auto")
    assert unlabelled_scores(evidence, true, discovery.probabilities)[0] > 0.93
    assert (
        f"most sources say on {(matrix[1][:20] > 0).sum()} of 20 "
        in misgivings(evidence, discovery)[0]
    )


def test_labels_of_the_hardest_items_neither_bias_confidence_nor_warn():
    evidence, true = evidence_of(crowd(0, 7, 3, 2.2, 0.8, items=2000, workers=7))
    doubtful = np.argsort(evidence.item_maxima(discover(evidence, "auto").probabilities))[:100]
    evidence = with_labels(evidence, true, doubtful)
    discovery = discover(evidence, "auto")
    accuracy, confidence = unlabelled_scores(evidence, true, discovery.probabilities)
    on_labelled = (
        true[evidence.labelled[evidence.items]]
        @ discovery.out_of_fold[evidence.labelled[evidence.items]]
        / 100
    )
    assert on_labelled < 0.6 < 0.85 < accuracy
    assert confidence == pytest.approx(accuracy, abs=0.05)
    assert misgivings(evidence, discovery) == []


def test_labels_correct_too_much_confidence():
    evidence, true = evidence_of(crowd(0, 9, 4, 1.5, 2.5, items=1500))
    accuracy, confidence = scores(evidence, true, discover(evidence, "auto").probabilities)
    assert confidence > accuracy + 0.15
    evidence = with_labels(evidence, true, range(300))
    accuracy, confidence = unlabelled_scores(
        evidence, true, discover(evidence, "auto").probabilities
    )
    assert confidence == pytest.approx(accuracy, abs=0.05)


@pytest.mark.parametrize("method", ["auto", "vote", "accu", "accu-copy"])
def test_labels_that_are_noise_are_not_predicted_out_of_fold(method):
    random = np.random.default_rng(0)
    evidence, true = evidence_of([answers(random, 0.5, 100, 2) for _ in range(60)], labelled=100)
    accuracy, confidence = scores(evidence, true, discover(evidence, method).out_of_fold)
    assert accuracy < 0.65
    assert confidence < 0.7


@pytest.mark.parametrize("method", ["auto", "vote", "accu", "accu-copy"])
@pytest.mark.parametrize("matrix", [[[1]], [[0]], [[1, 0], [1, 2]], [[0, 0, 0]] * 3])
def test_one_label_gives_probabilities_even_if_nobody_claims_it(matrix, method):
    evidence, _ = evidence_of(matrix, labelled=1)
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        discovery = discover(evidence, method)
    assert discovery.probabilities[0] == (matrix[0][0] == 0)
    assert 0 < discovery.out_of_fold.min() <= discovery.out_of_fold.max() <= 1


def test_precision_weights_solve_their_equations():
    matrix = crowd(0, 5, 3, 1.5, 0.5, items=60, workers=5)
    evidence, true = evidence_of(matrix)
    rater, sums, _ = weighted_average(Rating(evidence, blank_model(evidence), None))
    weights, said = rater.weights(evidence.whole())[:, 0], np.eye(3)[matrix]

    def distances(weights):
        totals = np.tensordot(weights, said, 1)
        own = said * totals / np.maximum(said.sum(axis=0), 1) / 2
        consensus = (totals - own) / (totals - own).sum(axis=2, keepdims=True)
        return ((said - consensus) ** 2).sum(axis=2)

    usual = distances(np.ones(5)).mean()
    mean = (distances(weights).sum(axis=1) + 15 * usual) / (60 + 15)
    assert sums[true] == pytest.approx(weights @ said[:, evidence.items[true], 0], abs=1e-4)
    assert weights == pytest.approx((usual / (mean + 0.1 * usual)) ** 1.25, rel=0.01)


def test_thinning_spares_small_sources():
    matrix = np.zeros((3, 5000), int)
    matrix[2, np.arange(5000) % 100 > 0] = -1
    sizes = thinned(evidence_of(matrix)[0], 500).whole().sizes
    assert sizes.tolist() == pytest.approx([545, 545, 50], abs=5)
    assert sizes[2] == 50

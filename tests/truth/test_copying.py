"""Who is named as sharing mistakes, and who is not."""

from dataclasses import replace

import numpy as np
import pytest

from srcsel.index.misgivings import misgivings
from srcsel.truth.methods import discover
from srcsel.truth.scoring import apply
from tests.support import claims_frame
from tests.truth.crowds import answers, confused, crowd, evidence_of, ring, scores, unbiased


@pytest.mark.parametrize("skewed", [False, True])
@pytest.mark.parametrize("classes", [2, 5])
@pytest.mark.parametrize(
    "accuracies", [[0.8] * 3, [0.95] * 10, [0.95] * 2 + [0.6] * 6, np.linspace(0.55, 0.95, 30)]
)
def test_independent_sources_keep_their_votes(accuracies, classes, skewed):
    prior = [0.9, *[0.1 / (classes - 1)] * (classes - 1)] if skewed else None
    confusions = [unbiased(each, classes) for each in accuracies]
    evidence, _ = confused(0, confusions, len(confusions), prior, items=500)
    discovery = discover(evidence, "auto")
    assert len(discovery.copiers.sources) == 0
    assert discovery.model.voices.min() > 0.99


@pytest.mark.parametrize("classes", [2, 5])
def test_two_sources_that_are_nearly_always_right_look_like_duplicates_and_still_win(classes):
    confusions = [unbiased(each, classes) for each in [0.99] * 2 + [0.6] * 6]
    evidence, true = confused(0, confusions, 8, None, items=500)
    discovery = discover(evidence, "auto")
    assert len(discovery.copiers.sources) == 0
    assert scores(evidence, true, discovery.probabilities)[0] > 0.98


@pytest.mark.parametrize("method", ["auto", "accu-copy"])
@pytest.mark.parametrize(("sources", "classes"), [(4, 2), (12, 2), (8, 5)])
def test_hard_items_are_not_copying(method, sources, classes):
    evidence, _ = evidence_of(crowd(0, sources, classes, 3, 2.5, items=2000, workers=sources))
    assert len(discover(evidence, method).copiers.sources) == 0


def test_sources_that_hedge_are_not_copying(truth):
    random = np.random.default_rng(0)
    rows = [
        (f"s{source}", item, (answer + item) % 4)
        for source in range(4)
        for item, answer in enumerate(answers(random, 0.85, 600, 4))
    ]
    rows += [
        (source, item, value)
        for source in ("hedger", "waverer")
        for item in range(600)
        for value in random.choice(4, 2, replace=False)
    ]
    assert truth(claims_frame(rows)).summary["truth"]["copiers"] == 0


@pytest.mark.parametrize(
    "setting",
    [
        (5, 7, 0.85, 0.5, 0.9, 20),
        (4, 8, 0.9, 0.3, 1.0, 10),
        (5, 4, 0.8, 0.8, 0.9, 5),
        (9, 3, 0.8, 0.8, 0.8, 5),
        (6, 3, 0.8, 0.6, 0.9, 2),
        (5, 1, 0.8, 0.7, 0.8, 10),
    ],
)
def test_a_planted_ring_is_named_and_labels_choose_the_model_that_discounts_it(setting):
    honest, copiers = setting[:2]
    evidence, true = evidence_of(ring(0, *setting, items=400))
    discovery = discover(evidence, "auto")
    named = discovery.copiers
    assert len(named.sources) == copiers
    assert {*named.sources, *named.originals} == set(range(honest, honest + copiers + 1))
    own = scores(evidence, true, discovery.probabilities)[0]
    rival = scores(evidence, true, apply(discovery.rival or discovery.model, evidence))[0]
    assert max(own, rival) > 0.93
    assert own > 0.93 or f" {discovery.disputed} of 400 " in misgivings(evidence, discovery)[0]
    labelled = replace(evidence, labels=np.where(evidence.items < 40, true, np.nan))
    assert scores(evidence, true, discover(labelled, "auto").out_of_fold)[0] > 0.93


@pytest.mark.parametrize("seed", range(5))
def test_eighty_items_show_a_ring_that_is_mostly_wrong(seed):
    evidence, _ = evidence_of(ring(seed, 4, 6, 0.9, 0.4, 0.9, 10, items=80))
    named = discover(evidence, "auto").copiers
    assert {*named.sources, *named.originals} == set(range(4, 11))


def test_a_few_items_less_change_few_answers():
    evidence, _ = evidence_of(ring(0, 5, 7, 0.85, 0.5, 0.9, 20, items=400))
    kept = np.arange(400) % 20 > 0
    whole = discover(evidence, "auto").probabilities[kept[evidence.items]]
    assert discover(evidence.of_items(kept), "auto").probabilities == pytest.approx(whole, abs=0.05)


def test_a_ring_is_found_in_a_sample_of_too_many_claims(monkeypatch):
    monkeypatch.setattr("srcsel.truth.copying.MOST_CLAIMS", 3000)
    evidence, _ = evidence_of(ring(0, 5, 2, 0.8, 0.6, 0.9, 10, items=1000), blocks=3)
    discovery = discover(evidence, "accu-copy")
    assert {*discovery.copiers.sources, *discovery.copiers.originals} == {5, 6, 7}
    assert "a sample of the items" in discovery.warnings[0]

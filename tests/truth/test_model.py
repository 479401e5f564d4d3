import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from srcsel.plan.item_scoring import ItemScorer
from srcsel.plan.stored_model import model_from_json, model_to_json
from srcsel.truth.logit import fit_logit
from srcsel.truth.methods import discover
from srcsel.truth.scoring import Scorer, apply
from tests.truth.crowds import confused, evidence_of, ring

METHODS = ["vote", "accu", "accu-copy", "auto"]
STRICT_AND_LENIENT = [[[0.97, 0.03], [0.5, 0.5]], [[0.5, 0.5], [0.03, 0.97]]] * 3


@pytest.fixture(params=["classes", "a ring"])
def evidence(request):
    if request.param == "classes":
        return confused(0, STRICT_AND_LENIENT, 4, items=300)[0]
    return evidence_of(ring(0, 4, 3, 0.8, 0.5, 0.9, 20), blocks=3)[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_saved_model_gives_any_shard_the_same_bits(evidence, method):
    discovery = discover(evidence, method)
    names = [f"s{at}" for at in range(evidence.source_count)]
    saved = json.loads(json.dumps(model_to_json(discovery.model, names)))
    model, _ = model_from_json(saved)
    wanted = np.arange(len(evidence.starts)) % 7 == 3
    expected = discovery.probabilities[wanted[evidence.items]]
    assert apply(model, evidence.of_items(wanted)).tobytes() == expected.tobytes()


@pytest.mark.parametrize("method", METHODS)
def test_one_item_at_a_time_agrees(evidence, method):
    discovery, block = discover(evidence, method), evidence.whole()
    scorer, sources = ItemScorer(discovery.model), block.per_claim(block.ids)
    keys = evidence.keys.take(evidence.values).to_pylist()
    for item in range(20):
        own = evidence.items[block.entries] == item
        claims = zip(sources[own].tolist(), block.entries[own], strict=True)
        found = scorer([(source, keys[entry]) for source, entry in claims])
        expected = {keys[entry]: discovery.probabilities[entry] for entry in block.entries[own]}
        assert found == pytest.approx(expected, abs=1e-4)


def test_claims_add_up_to_the_scores_in_batches(evidence):
    model, block = discover(evidence, "accu").model, evidence.whole()
    scorer = Scorer(model, evidence)
    figures = scorer.claims(block.per_claim(block.ids), block.entries)
    sums = [np.tile(np.bincount(block.entries, each), (2, 1)) for each in figures]
    assert scorer.probabilities(*sums)[1] == pytest.approx(apply(model, evidence))


def test_the_logit_finds_scipys_minimum():
    evidence, true = evidence_of(ring(0, 3, 0, 0.7, 0.5, 0, 20, items=60))
    prior = discover(evidence, "accu").model

    def loss(shifts):
        model = replace(prior, weights=prior.weights + shifts[:-1, None])
        model = replace(model, unclaimed_score=prior.unclaimed_score + shifts[-1])
        found = apply(model, evidence)
        missing = 1 - evidence.item_sums(found)[evidence.item_sums(true) == 0]
        return (shifts**2).sum() - np.log(found[true]).sum() - np.log(missing).sum()

    best = optimize.minimize(loss, np.zeros(5), options={"eps": 1e-3}).x
    fitted = fit_logit(evidence, 1.0 * true, prior, pull=2)
    assert (fitted.weights - prior.weights)[:, 0] == pytest.approx(best[:-1], abs=0.02)

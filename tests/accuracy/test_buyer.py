"""Choosing and estimating, on an index in memory."""

from itertools import combinations

import numpy as np
import pytest

from srcsel.accuracy import shortlist
from srcsel.core.errors import GoalError
from srcsel.estimate import trial
from srcsel.estimate.ranges import wilson
from tests.accuracy.markets import Market, buyer, market


def chosen(purchase):
    return purchase.choose()[0].tolist()


def stated(purchase):
    return purchase.appraise(purchase.choose()[0]).accuracy


def accuracy_alone(index, ids):
    """Return the accuracy of these sources when no other may be bought."""
    others = np.setdiff1d(np.arange(len(index.sources.names)), ids)
    return stated(buyer(index, budget=99, include=ids, exclude=others))["expected"]


@pytest.mark.parametrize("seed", range(4))
def test_the_choice_equals_brute_force(seed):
    """Every item is labelled, so each set's right answers can be counted."""
    random = np.random.default_rng(seed)
    world = market(seed, random.uniform(0.4, 0.9, 7), 80, fill=0.8, shared_values=seed % 2)
    index, costs = world.index(np.arange(80)), random.integers(1, 4, 7)
    purchase = buyer(index, costs, budget=6)
    comparison = purchase._comparison

    def right(rows):
        answers = comparison.fitted(rows).answers
        return index.sample.labels[answers[answers >= 0]].sum()

    sets = [rows for size in range(1, 8) for rows in combinations(range(7), size)]
    best = max(right(rows) for rows in sets if costs[list(rows)].sum() <= 6)
    assert right(tuple(chosen(purchase))) == best
    assert purchase.figures()["optimal"]


def test_a_source_that_only_disagrees_is_not_bought():
    world = market(0, [0.9, 0.9, 0.9], values=2)
    noise = np.random.default_rng(1).integers(2, size=(1, 300))
    purchase = buyer(Market(np.vstack([world.said, noise]), world.truth).index(), budget=4)
    assert chosen(purchase) == [0, 1, 2]
    assert stated(purchase)["search"]["unspent"] == 1


def test_the_least_cost_for_an_accuracy():
    index, costs = market(0, [0.8, 0.8, 0.8, 0.97], items=1000).index(), [1, 1, 1, 10]
    assert len(chosen(buyer(index, costs, accuracy=0.7))) == 1
    assert chosen(buyer(index, costs, accuracy=0.86)) == [0, 1, 2]
    assert chosen(buyer(index, costs, accuracy=0.94)) == [3]


@pytest.mark.parametrize("sources", [4, 9])
def test_what_a_refusal_suggests_can_be_reached(sources):
    index = market(0, [0.6] * sources, items=150).index()
    with pytest.raises(GoalError, match=r"99\.9% can't be reached") as refusal:
        buyer(index, accuracy=0.999).choose()
    suggested = str(refusal.value).split("accuracy=")[1].split("`")[0]
    assert stated(buyer(index, accuracy=suggested))["expected"] >= float(suggested)


def test_included_and_excluded_sources():
    index = market(0, [0.95, 0.5, 0.8, 0.6, 0.6]).index()
    assert chosen(buyer(index, budget=1)) == [0]
    assert chosen(buyer(index, budget=1, exclude=[0])) == [2]
    assert chosen(buyer(index, budget=2, include=[1])) == [0, 1]
    assert chosen(buyer(index, budget=0)) == []
    assert stated(buyer(index, budget=0))["high"] == 0


def test_a_shortlist_keeps_the_best_and_proves_nothing(monkeypatch):
    monkeypatch.setattr(shortlist, "MOST_SOURCES", 4)
    purchase = buyer(market(0, [0.6] * 19 + [0.95]).index(), budget=1)
    assert chosen(purchase) == [19]
    search = stated(purchase)["search"]
    assert search["searched"] < search["candidates"] == 20
    assert not purchase.figures()["optimal"]


def test_a_time_limit_buys_a_proof():
    index = market(0, [0.7] * 6, items=900).index()
    assert not buyer(index, budget=4).figures()["optimal"]
    assert buyer(index, budget=4, time_limit=1).figures()["optimal"]


def test_the_range_holds_the_true_accuracy():
    """Of ten equal sources, the best on 40 labels looks about .11 better than it is."""
    found = [
        stated(buyer(market(seed, [0.7] * 10, items=40).index(np.arange(40)), budget=1))
        for seed in range(20)
    ]
    assert np.mean([each["expected"] for each in found]) == pytest.approx(0.7, abs=0.05)
    assert sum(each["low"] <= 0.7 <= each["high"] for each in found) >= 18


def test_labels_correct_probabilities_that_are_wrong():
    world = market(0, [0.6, 0.95], items=1500, values=6)
    ring = Market(world.said[[0, 0, 0, 0, 0, 1]], world.truth)
    ring_only = {"budget": 1, "include": [0]}
    assert stated(buyer(ring.index(), **ring_only))["basis"] == "model"
    checked = stated(buyer(ring.index(np.arange(150)), **ring_only))
    assert checked["low"] < 0.6 < checked["high"] < 0.75
    assert chosen(buyer(ring.index(np.arange(150)), budget=1)) == [5]


def test_labels_of_contested_items_do_not_drag_the_estimate_down():
    world = market(0, [0.85] * 5, items=1500)
    contested = np.argsort([np.bincount(said).max() for said in world.said.T], kind="stable")[:60]
    assert (world.said[0] == world.truth)[contested].mean() < 0.65
    found = stated(buyer(world.index(contested), budget=1, include=[0]))
    assert found["expected"] == pytest.approx(0.85, abs=0.04)
    assert found["low"] < 0.85 < found["high"]


def test_given_probabilities_score_the_answers():
    index = Market(np.array([[0, 0], [1, -1]]), np.zeros(2, int)).index(given=[0.25, 0.7, 0.6])
    assert accuracy_alone(index, [0]) == pytest.approx((0.25 + 0.6) / 2)
    assert accuracy_alone(index, [1]) == pytest.approx(0.7 / 2)


def test_a_sample_keeps_labelled_and_heavy_items_and_their_share(monkeypatch):
    monkeypatch.setattr(trial, "MOST_ITEMS", 200)
    weights = np.where(np.arange(2000) == 1000, 2000.0, 1.0)
    found = trial.trial_of(market(0, [0.8] * 3, items=2000).index(np.arange(30)), weights)
    assert (len(found), found.checked.sum()) == (230, 30)
    assert found.weights.max() == pytest.approx(0.5, abs=0.05)


def test_wilson_equals_the_published_example():
    """Newcombe (1998), table I: 81 of 263."""
    assert wilson(81 / 263, 263) == pytest.approx((0.2553, 0.3662), abs=1e-4)


@pytest.mark.parametrize("items", [1, 2, 3])
def test_a_few_items_are_not_taken_for_luck(items):
    index = Market(np.zeros((1, items), int), np.zeros(items, int)).index(given=[0.2] * items)
    assert stated(buyer(index, budget=1))["expected"] == pytest.approx(0.2)


def test_the_curve_goes_through_the_choice_and_marks_where_money_stops_helping():
    index, costs = (
        market(0, [0.7, 0.99, 0.4, 0.4, 0.4, 0.4]).index(np.arange(300)),
        [1, 5, 3, 3, 3, 3],
    )
    purchase = buyer(index, costs, budget=2)
    ids, accuracy = purchase.choose()[0], stated(purchase)
    returns = purchase.returns(ids, accuracy, ids)
    assert returns.for_accuracy[0] == (1, accuracy["expected"], 1)
    assert (returns.enough.cost, returns.enough.sources) == (5, 1)


def test_the_range_also_holds_the_accuracy_on_the_very_items_chosen_for():
    """Each source knows a few items, so a choice is fitted to them far more than to new ones."""
    world = market(0, [1.0] * 150, items=200, fill=0.05)
    purchase = buyer(world.index(np.arange(200)), budget=15)
    answered, found = (world.said[chosen(purchase)] >= 0).any(axis=0).mean(), stated(purchase)
    assert found["expected"] + found["optimism"] == pytest.approx(answered, abs=0.01)
    assert found["expected"] < answered - 0.03 < answered < found["high"]

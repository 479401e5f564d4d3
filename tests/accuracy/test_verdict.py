"""What a buyer is told: the comparisons, and what the claims can't tell."""

import numpy as np
import pytest

import srcsel
from srcsel.report import verdict
from tests.accuracy.markets import Market, buyer, market

BEST_ONE = {"budget": 1, "objective": "accuracy"}


def reviewed(world, count=60, **options):
    sheet = srcsel.review(world.claims(), count=count, **options).to_pandas()
    return sheet.assign(value=sheet.item.map(world.gold()))


def rearranged(world, rows):
    return Market(world.said[rows], world.truth)


def apart():
    world = market(0, [0.4, 0.9, 0.9])
    for source in range(3):
        world.said[source, np.arange(300) % 3 != source] = -1
    return world


@pytest.mark.parametrize(
    ("world", "reason"),
    [
        (market(0, [0.4]), "one source"),
        (apart(), "no overlap"),
        (rearranged(market(0, [0.71]), [0] * 5), "copies"),
        (market(0, [0.6, 0.95], values=4), "two sources"),
        (rearranged(market(0, [0.6, 0.95], values=4), [0, 0, 0, 1]), "two voices"),
    ],
)
def test_what_the_claims_cannot_tell_is_said_until_labels_tell_it(select, world, reason):
    chosen = select(world.claims(), **BEST_ONE)
    stated, real = chosen.summary["accuracy"], world.said[int(chosen.sources[0][1:])] == world.truth
    assert stated["blind_spot"] == reason
    assert stated["low"] <= real.mean() <= stated["high"]
    assert not chosen.summary["optimal"]
    assert chosen.warnings[-1] in verdict.opening(chosen.summary)[1]
    assert "optimal" not in verdict.headline(select(world.claims()).summary)
    checked = select(world.claims(), labels=reviewed(world), **BEST_ONE)
    assert checked.summary["accuracy"]["blind_spot"] is None


def test_three_sources_that_differ_have_no_blind_spot(select):
    assert select(market(0, [0.8] * 3).claims(), **BEST_ONE).warnings == []


def test_copies_with_labels_get_the_probability_that_they_earn(truth):
    world = rearranged(market(0, [0.72], items=1000), [0] * 5)
    labels = reviewed(world)
    values = truth(world.claims(), labels=labels).to_pandas()
    unlabelled = values[~values.item.isin(labels.item)]
    assert unlabelled.probability.mean() == pytest.approx(0.72, abs=0.1)


def test_comparisons_are_paired_counts_when_every_item_is_labelled():
    world = market(0, [0.6, 0.85, 0.8, 0.8], items=1000)
    purchase = buyer(world.index(np.arange(1000)), budget=4, include=[0])
    stated = purchase.appraise(purchase.choose()[0]).accuracy
    found, right = stated["comparisons"], (world.said == world.truth).mean(axis=1)
    assert list(found) == ["best_single", "included", "runner_up"]
    for name, source in ("best_single", 1), ("included", 0):
        assert found[name]["sources"] == [f"s{source:03}"]
        assert found[name]["difference"] == pytest.approx(stated["expected"] - right[source])
        assert found[name]["settled"]
    assert "s000" in found["runner_up"]["sources"]


def test_an_open_comparison_names_the_labels_that_would_settle_it(select):
    world = market(1, [0.85, 0.8, 0.8, 0.8, 0.8], items=3000, values=2)
    terms = {"budget": 5, "objective": "accuracy"}

    def against_one(count):
        summary = select(world.claims(), labels=reviewed(world, count), **terms).summary
        return summary["accuracy"]["comparisons"]["best_single"]

    first = against_one(20)
    assert not first["settled"]
    assert against_one(20 + first["labels_needed"])["settled"]


def test_one_heavy_item_does_not_stop_the_buying(select):
    world = market(0, [0.8] * 3, items=1000, values=8)
    world.said[:, 0] = world.truth[0]
    weights = dict.fromkeys(world.gold(), 1) | {"i00000": 1000}
    assert len(select(world.claims(), items=weights, budget=3, objective="accuracy").sources) == 3


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_the_highest_estimate_of_any_set(seed):
    purchase = buyer(market(seed, [0.75] * 4, items=200).index(np.arange(30)), budget=2)
    pairs = [(a, b) for a in range(4) for b in range(a + 1, 4)]
    best = max(purchase._stated(rows).expected for rows in [*pairs, (0,), (1,), (2,), (3,)])
    assert purchase.figures()["bound"] == pytest.approx(best)


def test_gold_scores_the_plan_that_is_shipped(select, tmp_path):
    world = market(0, [0.9, 0.6, 0.6, 0.7], fill=0.8)
    given = {"gold": world.gold(), "labels": world.gold(100), "out": tmp_path}
    gold = select(world.claims(), budget=3, objective="accuracy", **given).summary["gold"]
    answers = srcsel.fuse(world.claims(), tmp_path).to_pandas()
    assert gold["plan_accuracy"] == (answers.value == answers.item.map(world.gold())).sum() / 300


def test_two_batches_count_as_one_sample_also_through_an_index(select, tmp_path):
    world = market(0, [0.9, 0.8, 0.7, 0.7], items=600)
    reviewed(world, 20).to_csv(tmp_path / "batch1.csv", index=False)
    second = reviewed(world, 20, labels=tmp_path / "batch1.csv")
    second.to_csv(tmp_path / "batch2.csv", index=False, sep=";", decimal=",")
    labels = tmp_path / "batch?.csv"
    direct = select(world.claims(), labels=labels, **BEST_ONE).summary["accuracy"]
    assert (direct["labels"], direct["label_share"]) == (40, 1)
    srcsel.build_index(world.claims(), labels=labels, out=tmp_path / "index")
    assert select(index=tmp_path / "index", **BEST_ONE).summary["accuracy"] == direct


def test_chances_that_a_spreadsheet_rounded_are_not_used(select):
    world = market(0, [0.9, 0.8, 0.7], items=600)
    labels = reviewed(world)
    rounded = select(world.claims(), labels=labels.round(2))
    assert "rounded the column" in rounded.warnings[0]
    plain = select(world.claims(), labels=labels.drop(columns="chance"))
    assert rounded.summary["accuracy"] == plain.summary["accuracy"]


def test_two_sources_are_compared_without_taking_sides(select):
    world = market(0, [0.6, 0.95], values=4)
    (found,) = select(world.claims(), **BEST_ONE).summary["accuracy"]["comparisons"].values()
    assert found["low"] < -0.35 < 0.35 < found["high"]


def test_labels_drawn_from_a_part_of_the_query_get_a_warning(select):
    world = market(0, [0.9, 0.8, 0.7], items=600)
    part = list(world.gold(200))
    labels = reviewed(world, items=part)
    assert "the same `items`" in select(world.claims(), labels=labels).warnings[0]
    assert not any(
        "`items`" in each for each in select(world.claims(), labels=labels, items=part).warnings
    )

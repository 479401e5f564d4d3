"""From `select` to `fuse`."""

import numpy as np
import pandas as pd
import pytest

import srcsel
from srcsel.accuracy.buyer import Buyer
from srcsel.core.errors import QualityGateError
from tests.accuracy.markets import market
from tests.support import ROOT

VENDORS = ROOT / "examples" / "vendors"
TRIAL, COSTS = VENDORS / "trial.csv", VENDORS / "costs.csv"


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("srcsel.report.page.render", lambda *_: "")


@pytest.mark.parametrize("seed", range(3))
def test_fuse_the_plan_and_the_estimate_agree_on_every_item(
    select, tmp_path, monkeypatch, no_report, seed
):
    seen, appraise = {}, Buyer.appraise

    def spy(self, ids, claims=None):
        comparison = self._comparison
        answers, entries = (
            comparison.fitted(comparison.rows_of(ids)).answers,
            comparison.fitter.trial.entries,
        )
        given = zip(entries.item_names.to_pylist(), answers, strict=True)
        seen.update({item: entries.keys[at].as_py() for item, at in given if at >= 0})
        return appraise(self, ids, claims)

    monkeypatch.setattr(Buyer, "appraise", spy)
    accuracies = np.random.default_rng(seed).uniform(0.5, 0.7, 6)
    world = market(seed, accuracies, items=80, fill=0.6, shared_values=seed != 1)
    claims = world.claims()
    if seed == 2:  # Some sources give two values.
        claims = pd.concat([claims, market(9, accuracies, items=80, fill=0.1).claims()])
    chosen = select(claims, budget=4, objective="accuracy", labels=world.gold(20), out=tmp_path)
    bought, plan = claims[claims.source.isin(chosen.sources)], srcsel.load_plan(tmp_path)
    fused = srcsel.fuse(bought, tmp_path, engine="local").to_pandas()
    one_by_one = {
        item: plan.answer(own.groupby("source").value.agg(list).to_dict()).value
        for item, own in bought.groupby("item")
    }
    assert len(chosen.sources) > 1
    assert dict(zip(fused.item, fused.value, strict=True)) == one_by_one == seen


@pytest.mark.deployment
def test_the_example_where_the_objectives_differ(select, tmp_path, no_report):
    truth, summaries, real = pd.read_csv(VENDORS / "truth.csv"), {}, {}
    for objective in ("coverage", "accuracy"):
        chosen = select(TRIAL, COSTS, budget=100, objective=objective, out=tmp_path)
        answers = srcsel.fuse(VENDORS / "new.csv", tmp_path, engine="local").to_pandas()
        stated = summaries[objective] = chosen.summary["accuracy"]
        real[objective] = len(answers.merge(truth)) / 400
        assert stated["low"] < real[objective] < stated["high"]
        assert list(stated["without"]) == sorted(chosen.sources)
    assert real["accuracy"] > real["coverage"] + 0.05
    assert summaries["coverage"]["better"]["expected"] > summaries["coverage"]["expected"] + 0.05
    assert summaries["accuracy"]["better"] is None


def test_the_query_decides_who_is_bought(select):
    world = market(0, [0.9] * 4, items=60)
    world.said[:2, :40] = world.said[2:, 40:] = -1
    terms, names = {"budget": 1, "objective": "accuracy"}, list(world.gold())
    assert select(world.claims(), **terms).sources[0] in ("s002", "s003")
    assert select(world.claims(), items=names[40:], **terms).sources[0] in ("s000", "s001")


def test_an_index_and_shards_give_the_same_choice_and_estimate(select, tmp_path, in_shards):
    world = market(0, [0.9, 0.8, 0.7, 0.7, 0.5], items=120, fill=0.8)
    terms, given = {"accuracy": 0.7, "holdout": 0.3}, {"labels": world.gold(50)}
    srcsel.build_index(world.claims(), out=tmp_path / "index", engine="local", **given)
    direct = select(world.claims(), **terms, **given)
    with in_shards():
        sharded = select(world.claims(), **terms, **given)
    stated = direct.summary["accuracy"]
    assert stated["labels"] + stated["held_out"]["labels"] == 50
    assert stated["expected"] >= 0.7
    for other in (sharded, select(index=tmp_path / "index", **terms)):
        assert (other.sources, other.summary["accuracy"]) == (direct.sources, stated)


def test_the_gate_publishes_nothing_below_the_least_accuracy(select, tmp_path):
    claims = market(0, [0.7] * 4, items=60).claims()
    with pytest.raises(QualityGateError, match=r"below `min_accuracy` 0\.95"):
        select(claims, budget=1, min_accuracy=0.95, out=tmp_path / "out")
    assert not (tmp_path / "out" / "summary.json").exists()

"""`srcsel waterfall`, and its plan in use."""

import io
import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

import srcsel
from benchmarks.services import Services
from srcsel.report.waterfall import wording
from srcsel.report.waterfall.terminal import show
from tests.lookups import drive, open_trial
from tests.support import claims_frame

waterfall = partial(srcsel.waterfall, engine="local")
fuse = partial(srcsel.fuse, engine="local")
SERVICES = Services.random(3, classes=3, silent=0.2, lopsided=0.1)
TRIAL, TRUE = SERVICES.trial(1500)
NEW = SERVICES.trial(400, seed=1)[0]
ONE_SIDED = Services(
    np.array([0.3, 0.7]),
    np.array([[[1, 0, 0], [0.4, 0.6, 0]], [[0.99, 0.01, 0], [0.01, 0.99, 0]]]),
    np.array([1.0, 10.0]),
    np.zeros(2, bool),
)


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    out = tmp_path_factory.mktemp("waterfall")
    prices, budget = SERVICES.price_table(), SERVICES.budget(0.3)
    given = {"labels": TRUE[:100], "gold": TRUE[100:]}
    return waterfall(TRIAL, prices, budget=budget, out=out, **given), out


def assert_replayed(out, claims):
    """`Plan.next`, item by item, asks and answers as `fuse` does."""
    done = fuse(claims, out)
    rows, driven = done.to_pandas(), list(drive(srcsel.load_plan(out), claims))
    assert [(item, asked, answer.value) for item, asked, answer in driven] == [
        (row.item, list(row.asked), row.value) for row in rows.itertuples()
    ]
    assert [answer.probability for *_, answer in driven] == pytest.approx(
        list(rows.probability), abs=1e-6
    )
    assert rows.asked.map(len).nunique() > 1
    return done


def test_next_equals_fuse_and_the_spend_is_the_bill(learned):
    done = assert_replayed(learned[1], NEW)
    asked = done.to_pandas()[["item", "asked"]].explode("asked").rename(columns={"asked": "source"})
    bill = asked.merge(NEW, how="left").merge(SERVICES.price_table())
    charged = bill[(bill.charged == "call") | bill.value.notna()]
    assert len(charged) < len(bill) == done.summary["spend"]["lookups"]
    assert done.summary["spend"]["total"] == pytest.approx(charged.price.sum())
    assert done.warnings == []


def test_answers_that_were_not_paid_for_change_nothing(learned):
    before = fuse(NEW, learned[1]).to_pandas()
    paid = {(row.item, source) for row in before.itertuples() for source in row.asked}
    unpaid = [pair not in paid for pair in zip(NEW.item, NEW.source, strict=True)]
    assert sum(unpaid) > 100
    after = fuse(NEW.assign(value=NEW.value.mask(unpaid, "c0")), learned[1]).to_pandas()
    pd.testing.assert_frame_equal(after, before)


def test_the_summary_describes_the_plan_on_the_trial(learned):
    found, out = learned
    summary, replayed = found.summary, fuse(TRIAL, out)
    rows = replayed.to_pandas()
    assert summary["spend"]["expected"] == pytest.approx(replayed.summary["spend"]["mean"])
    assert summary["spend"]["expected"] < summary["spend"]["high"] <= summary["budget"]
    shares = rows.asked.explode().value_counts() / len(rows)
    table = found.to_pandas().set_index("source")
    assert dict(table.asked[table.asked > 0]) == pytest.approx(dict(shares))
    scored = rows.merge(TRUE[100:], on="item")
    assert summary["gold"]["accuracy"] == pytest.approx((scored.value_x == scored.value_y).mean())
    curve = pd.DataFrame(summary["curve"]).set_index("spend").accuracy
    assert curve.is_monotonic_increasing
    assert curve[summary["spend"]["expected"]] == summary["accuracy"]["expected"]
    paths = [(*asked, None) for asked in rows.asked]

    def check(node, path):
        path = (*path, node["ask"])
        assert node["share"] == pytest.approx(
            np.mean([each[: len(path)] == path for each in paths])
        )
        return 1 + sum(check(branch, path) for branch in node["branches"] or ())

    assert check(summary["tree"], ()) > 4
    assert {each.name for each in out.iterdir()} == {
        *("plan.json", "summary.json", "report.html", "lookups.csv")
    }


@pytest.mark.deployment
def test_row_order_and_shards_do_not_change_the_plan(learned, in_shards, tmp_path):
    with in_shards(1500):
        waterfall(
            TRIAL.sample(frac=1, random_state=0),
            SERVICES.price_table()[::-1],
            budget=SERVICES.budget(0.3),
            labels=TRUE[:100],
            out=tmp_path,
        )
    assert (tmp_path / "plan.json").read_text() == (learned[1] / "plan.json").read_text()


def test_a_source_that_is_down_is_passed_over(learned):
    plan, said = srcsel.load_plan(learned[1]), {}
    while (source := plan.next(said)) is not None:
        said[source] = "c1" if said else None
    assert plan.answer(said).value == "c1"
    assert plan.answer(dict.fromkeys(said)) == (None, 0)


def test_trusts_a_cheap_yes_and_checks_its_no():
    claims, true = ONE_SIDED.trial(1000)
    summary = waterfall(claims, ONE_SIDED.price_table(), accuracy=0.95, labels=true[:200]).summary
    assert summary["accuracy"]["expected"] >= 0.95
    console = Console(file=io.StringIO(), width=100)
    show(summary, console)
    share = (claims[claims.source == "s0"].value == "c1").mean()
    assert (
        "ask s0  100%\n"
        f"├── if the answer is 'c1': stop  {share:.1%}\n"
        f"└── otherwise: ask s1  {1 - share:.1%}\n"
    ).replace(".0%", "%") in console.file.getvalue()


@pytest.mark.deployment
def test_open_values(tmp_path):
    claims, true, prices = open_trial(sources=4, items=600)
    found = waterfall(claims, prices, budget=5, labels=true[:100], out=tmp_path)
    best = max(found.summary["sources"], key=lambda each: each["accuracy_alone"])
    new, true, _ = open_trial(sources=4, items=600, seed=1)
    rows = assert_replayed(tmp_path, new).to_pandas().merge(true, on="item")
    assert (rows.value_x == rows.value_y).mean() > best["accuracy_alone"] + 0.05


@pytest.mark.deployment
@pytest.mark.parametrize("sources", [30, 40])
def test_many_sources(sources, tmp_path):
    claims, true, prices = open_trial(sources, items=2000)
    found = waterfall(claims, prices, budget=8, labels=true[:100], out=tmp_path)
    assert any("only the 30" in warning for warning in found.warnings) == (sources > 30)
    new, true, _ = open_trial(sources, items=2000, seed=1)
    done = assert_replayed(tmp_path, new)
    rows = done.to_pandas().merge(true, on="item")
    assert (rows.value_x == rows.value_y).mean() > 0.9
    assert done.summary["spend"]["mean"] <= 8 * 1.03


@pytest.mark.deployment
def test_items_that_nobody_answers_are_paid_for(tmp_path):
    replies = np.array([[[0.4, 0, 0.6], [0, 0.4, 0.6]]] * 3)
    services = Services(np.array([0.5, 0.5]), replies, np.array([1.0, 2, 3]), np.zeros(3, bool))
    claims, true = services.trial(2000)
    unaware = waterfall(claims, services.price_table(), budget=3)
    assert "`unanswered`" in unaware.warnings[-1]
    # Asking all three costs 2.7 on the items that somebody answers, and 3.3 on all.
    found = waterfall(
        claims,
        services.price_table(),
        budget=3,
        labels=true[:300],
        unanswered=2000 - claims.item.nunique(),
        out=tmp_path,
    )
    accuracy, spend = services.outcome(srcsel.load_plan(tmp_path))
    assert spend <= 3
    assert accuracy == pytest.approx(1 - 0.6**2)
    assert found.summary["spend"]["expected"] == pytest.approx(spend, abs=0.05)
    assert found.summary["accuracy"]["expected"] == pytest.approx(accuracy, abs=0.05)


TINY = claims_frame([("a", "x", "1"), ("b", "x", "1"), ("a", "y", "2"), ("b", "y", "3")])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prices": {"a": 1, "b": 2}}, "needs a goal"),
        ({"budget": 1}, "needs `prices`"),
        ({"prices": {"a": 1, "b": 2}, "budget": 1, "accuracy": 0.5}, "`budget`.*`accuracy`"),
        ({"prices": {"a": 1}, "budget": 1}, "no price for 1 source: 'b'"),
        ({"prices": {"a": 1.5, "b": 2}, "budget": 1}, "cheapest source, 'a', needs 1.5"),
        ({"prices": {"a": 1, "b": 2}, "accuracy": 1}, "can't be reached.*`accuracy=0."),
    ],
)
def test_refusals(options, message):
    with pytest.raises(srcsel.SrcselError, match=message):
        waterfall(TINY, **options)


@pytest.mark.deployment
def test_free_sources_and_a_tiny_trial(tmp_path):
    found = waterfall(TINY, {"a": 0, "b": 0}, budget=0, out=tmp_path)
    assert found.summary["spend"]["expected"] == 0
    assert "only 2 items" in found.warnings[-1]
    assert json.loads((tmp_path / "summary.json").read_text())["tree"]["share"] == 1


def test_money_keeps_its_digits():
    amounts = 0, 0.0000375, 0.075, 1, 12.345, 1200, 1234567.8
    assert list(map(wording.money, amounts)) == [
        *("0", "0.0000375", "0.075", "1", "12.3", "1,200", "1,234,568")
    ]

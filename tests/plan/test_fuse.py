"""`srcsel fuse` with the plan of a selection."""

import json
from functools import partial

import pandas as pd
import pytest

import srcsel
from benchmarks.services import Services
from srcsel.cli import main
from tests.lookups import drive
from tests.support import HEADQUARTERS, claims_frame

select = partial(srcsel.select, engine="local")
fuse = partial(srcsel.fuse, engine="local")
SERVICES = Services.random(0, classes=3, silent=0.2)
TRIAL, TRUE = SERVICES.trial(800)
NEW, NEW_TRUE = SERVICES.trial(800, seed=1)


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    out = tmp_path_factory.mktemp("plan")
    assert len(select(TRIAL, labels=TRUE[:100], out=out).sources) == 4
    return out


@pytest.fixture(scope="module")
def answers(plan):
    return fuse(NEW, plan)


def assert_same_as_the_plan(rows, plan, claims):
    driven = [(item, *answer) for item, _, answer in drive(srcsel.load_plan(plan), claims)]
    rows = rows.drop(columns="sources")
    pd.testing.assert_frame_equal(rows, pd.DataFrame(driven, columns=rows.columns), atol=1e-6)


def test_equals_the_plan_item_by_item_and_is_calibrated(plan, answers):
    rows = answers.to_pandas()
    assert list(rows.columns) == ["item", "value", "probability", "sources"]
    assert_same_as_the_plan(rows, plan, NEW)
    scored = rows.merge(NEW_TRUE, on="item")
    assert answers.summary["confidence"] == pytest.approx(rows.probability.mean())
    assert (scored.value_x == scored.value_y).mean() == pytest.approx(
        answers.summary["confidence"], abs=0.04
    )
    assert answers.warnings == []


def test_shards_give_the_same_file(plan, answers, in_shards, tmp_path):
    with in_shards(700):
        sharded = fuse(NEW.sample(frac=1, random_state=0), plan, out=tmp_path / "answers.parquet")
    pd.testing.assert_frame_equal(
        pd.read_parquet(tmp_path / "answers.parquet"), answers.to_pandas(), check_exact=True
    )
    for key in ("counts", "confidence", "sources"):
        assert sharded.summary[key] == answers.summary[key]


def test_missing_and_unknown_sources(plan):
    claims = pd.concat([NEW.replace({"s1": "s1 (new)"}), claims_frame([("s9", "alone", "c0")])])
    done = fuse(claims, plan)
    assert done.warnings[0].startswith("The claims are missing 1 source of the plan: 's1'.")
    assert done.warnings[1:] == ["Ignored 2 sources not in the plan: 's1 (new)', 's9'."]
    assert_same_as_the_plan(done.to_pandas(), plan, claims)
    *answer, givers = done.to_pandas().iloc[0]
    assert (answer, list(givers)) == (["alone", None, 0], [])
    with pytest.raises(srcsel.SrcselError, match="has none of the plan's sources"):
        fuse(claims[claims.source == "s9"], plan)


def test_drift_names_only_the_sources_that_changed(plan):
    claims = NEW[(NEW.source != "s0") | (NEW.index % 3 > 0)]
    claims = claims.assign(value=claims.value.mask(claims.source == "s3", "c2"))
    done = fuse(claims, plan)
    drifted = {each["source"]: each["drifted"] for each in done.summary["sources"]}
    assert drifted == {"s0": ["fill_rate"], "s1": [], "s2": [], "s3": ["agreement"]}
    filled = (claims.source == "s0").sum() / claims.item.nunique()
    assert any(f"'s0' has drifted: its fill rate is {filled:.0%}" in each for each in done.warnings)


@pytest.mark.deployment
def test_reads_as_the_plan_did_unless_told(write, tmp_path):
    rows = "".join(f"{who};{item};Red\n{who};{item}b;Blue\n" for who in "ab" for item in "xyz")
    columns = {"source_col": "who", "item_col": "sku", "value_col": "colour"}
    trial = write("trial.csv", "who;sku;colour\n" + rows)
    select(
        trial, **columns, null_value="?", bad_rows="reject", include=["a", "b"], out=tmp_path / "p"
    )
    new = write("new.csv", "colour,who,sku\nGREEN,a,n\n?,b,n\n?,a,m\ngreen,b,m\nred,,m\n")
    done = fuse(new, tmp_path / "p")
    assert done.to_pandas().value.tolist() == ["green", "GREEN"]
    assert len(done.rejected) == 1
    wide = write("wide.csv", "id,a,b\nn,green,?\n")
    done = fuse(wide, tmp_path / "p", item_col="id", sources_in_columns=True)
    assert done.to_pandas().value.tolist() == ["green"]


@pytest.mark.deployment
def test_each_source_keeps_the_date_order_that_the_trial_showed(tmp_path):
    forms = {"us": "%m/%d/%Y", "uk": "%d/%m/%Y", "fr": "%d/%m/%Y"}
    days = pd.date_range("2024-01-01", periods=40)
    trial = [(who, f"i{day:%j}", f"{day:{form}}") for who, form in forms.items() for day in days]
    select(claims_frame(trial), include=list(forms), out=tmp_path)
    new = claims_frame(
        [("us", "a", "02/03/2025"), ("uk", "a", "03/02/2025"), ("us", "b", "02/03/2025")]
    )
    rows = fuse(new, tmp_path).to_pandas()
    assert rows.probability[0] > rows.probability[1]
    assert list(rows.value) == ["2025-02-03"] * 2
    assert_same_as_the_plan(rows, tmp_path, new)


@pytest.mark.deployment
def test_a_wide_table(tmp_path):
    rows = [(who, f"k{at}", f"n{at}", at * 1.5) for who in "abc" for at in range(6)]
    trial = pd.DataFrame(rows, columns=["source", "item", "name", "size"])
    select(trial, value_col=["name", "size"], include=list("abc"), out=tmp_path)
    new = pd.DataFrame({"source": list("abc"), "item": "k", "name": list("xyy"), "size": [1, 1, 2]})
    plan, rows = srcsel.load_plan(tmp_path), fuse(new, tmp_path).to_pandas()
    expected = [plan.answer(dict(new.set_index("source")[each]), each) for each in ("name", "size")]
    assert list(rows.value) == [answer.value for answer in expected] == ["y", "1"]
    assert list(rows.probability) == pytest.approx([answer.probability for answer in expected])
    with pytest.raises(srcsel.SrcselError, match="`column` is missing"):
        plan.answer({"a": 1})
    with pytest.raises(srcsel.SrcselError, match="2 value columns"):
        fuse(new, tmp_path, value_col=["size", "name"])


@pytest.mark.deployment
def test_given_probabilities_still_make_a_model(tmp_path, keep_sessions, capsys):
    chosen = select(HEADQUARTERS, out=tmp_path / "plan")
    out = tmp_path / "answers.csv"
    with pytest.raises(SystemExit) as stopped:
        main(["fuse", str(HEADQUARTERS), "--plan", str(tmp_path / "plan"), "--out", str(out)])
    assert stopped.value.code == 0
    assert capsys.readouterr().out.startswith("Answered 5 of 5 items")
    assert set(srcsel.load_plan(tmp_path / "plan").sources) == set(chosen.sources)
    assert pd.read_csv(out).probability.between(0.2, 1).all()
    assert json.loads((tmp_path / "answers.summary.json").read_text())["inputs"][0]["sha256"]


def test_the_plan_is_never_overwritten(plan):
    with pytest.raises(srcsel.SrcselError, match=r"plan\.json"):
        fuse(NEW, plan, out=plan / "plan.json")
    assert srcsel.load_plan(plan).sources


@pytest.mark.deployment
def test_on_spark_from_and_to_a_remote_file_system(spark, remote, in_shards, tmp_path):
    options = {"budget": SERVICES.budget(0.3), "spark": spark, "out": f"{remote}/plan"}
    srcsel.waterfall(TRIAL, SERVICES.price_table(), **options)
    with in_shards(700):
        srcsel.fuse(NEW, f"{remote}/plan", spark=spark, out=f"{remote}/on-spark.csv")
    fuse(NEW, tmp_path / "plan", out=tmp_path / "local.csv")
    assert (tmp_path / "on-spark.csv").read_text() == (tmp_path / "local.csv").read_text()


@pytest.mark.deployment
def test_from_and_to_delta(in_shards, tmp_path):
    from deltalake import DeltaTable

    for share in (0.1, 0.4):
        options = {"budget": SERVICES.budget(share), "engine": "local", "format": "delta"}
        latest = srcsel.waterfall(TRIAL, SERVICES.price_table(), **options, out=tmp_path / "plan")
    with in_shards(700):
        done = fuse(NEW, tmp_path / "plan", out=f"delta:{tmp_path}/answers")
    assert done.summary["spend"]["planned"] == latest.summary["spend"]["expected"]
    stored = DeltaTable(tmp_path / "answers").to_pyarrow_table().sort_by("item").to_pandas()
    pd.testing.assert_frame_equal(stored, done.to_pandas())

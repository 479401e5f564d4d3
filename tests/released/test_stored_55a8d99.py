"""The plans and the index that release 55a8d99 wrote give the same answers. Never rebuild them.

Each folder of `stored/plans` has a `plan.json`, made-up new `claims.csv`, and what that release
made of them: `answers.jsonl` from `fuse`, and `lookups.jsonl` from `Plan.next` and `Plan.answer`.
A folder is named after the trial and the options that its plan was made from. Whatever `truth` was,
that release stored a model of method `auto`, with voices and a temperature of 1 and no discounts.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import srcsel

STORED = Path(__file__).parent / "stored"
INDEX = STORED / "index-format-2"
PLANS = [
    "selection-accu-copy",
    "selection-accu-labels",
    "selection-classes",
    "selection-classes-labels",
    "selection-dates",
    "selection-given",
    "selection-open-copiers",
    "selection-phones",
    "selection-similar-numbers",
    "selection-similar-words",
    "selection-vote",
    "selection-wide",
    "waterfall-classes",
    "waterfall-open-copiers",
    "waterfall-similar-words",
]


def near(probability):
    """The model's figures are multiples of 2^-20, so another order of rounding may show."""
    return pytest.approx(probability, abs=1e-5)


def records(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def values_by_source(folder, item, column):
    """The claims file has the source first and the item second. Several values come as a list."""
    claims = pd.read_csv(folder / "claims.csv", dtype=str, keep_default_na=False)
    sources, items = claims.columns[:2]
    values = claims[claims[items] == item].groupby(sources)[column].agg(list)
    return {source: each if len(each) > 1 else each[0] for source, each in values.items()}


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_fuses_a_table(name):
    folder = STORED / "plans" / name
    frozen = records(folder / "answers.jsonl")
    table = srcsel.fuse(folder / "claims.csv", folder, engine="sail").to_pandas()
    columns = list(frozen[0])
    assert list(table)[: len(columns)] == columns
    found = json.loads(table[columns].to_json(orient="records"))
    assert found == [row | {"probability": near(row["probability"])} for row in frozen]


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_answers_one_item_at_a_time(name):
    folder = STORED / "plans" / name
    plan = srcsel.load_plan(folder / "plan.json")
    for row in records(folder / "lookups.jsonl"):
        values = values_by_source(folder, row["item"], row["column"])
        column = {"column": row["column"]} if name.endswith("wide") else {}
        said = {}
        for source in row["asked"]:
            assert plan.next(said, **column) == source, row
            said[source] = values.get(source)
        assert plan.next(said, **column) is None, row
        for given, (value, probability) in ((said, row["answer"]), (values, row["answer_of_all"])):
            answer = plan.answer(given, **column)
            assert (answer.value, answer.probability) == (value, near(probability)), row


def test_an_index_keeps_its_probabilities():
    frozen = pd.read_csv(STORED / "index-format-2.answers.csv", dtype={"value": str})
    found = srcsel.select(index=INDEX, budget=6, include=list("abcdef"), engine="sail").answers
    expected, answers = (
        each.set_index(["item", "value"]).probability.to_dict() for each in (frozen, found)
    )
    assert answers == near(expected)


def test_an_index_keeps_its_rules_for_numbers_and_dates():
    gold = {"i11|price": "1397.580", "i11|due": "16 September 2020"}
    result = srcsel.select(index=INDEX, budget=6, include=list("abcdef"), gold=gold, engine="sail")
    assert (result.summary["gold"]["recall"], result.summary["gold"]["items"]) == (1, 2)


def test_a_plan_from_an_index_reads_claims_as_the_index_did(tmp_path):
    srcsel.select(index=INDEX, budget=2, include=["a", "b"], out=tmp_path, engine="sail")
    plan = srcsel.load_plan(tmp_path)
    for column, first, second in [
        ("price", "1,234.50", "1.234,50"),
        ("due", "03/04/2021", "04/03/2021"),
    ]:
        alone = plan.answer({"a": first}, column)
        assert plan.answer({"a": first, "b": second}, column).probability > alone.probability


def test_an_index_is_replaced_by_a_further_run(tmp_path):
    out = shutil.copytree(INDEX, tmp_path / "index")
    claims = pd.DataFrame({"source": ["only"], "item": ["x"], "value": ["y"]})
    srcsel.build_index(claims, out, engine="sail")
    assert srcsel.select(index=out, engine="sail").sources == ["only"]

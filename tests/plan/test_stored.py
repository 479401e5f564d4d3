"""plan.json. The files in stored/ are frozen: every release must give their answers."""

import copy
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import srcsel
from srcsel.plan.stored import from_text, to_text
from tests.lookups import drive

STORED = Path(__file__).parent / "stored"
WATERFALL = STORED / "waterfall" / "plan.json"


@pytest.mark.parametrize("kind", ["selection", "waterfall"])
def test_a_frozen_plan_gives_its_answers(kind):
    claims = pd.read_csv(STORED / "claims.csv", dtype=str)
    frozen = pd.read_json(STORED / kind / "answers.jsonl", lines=True, dtype={"value": str})
    rows = srcsel.fuse(STORED / "claims.csv", STORED / kind, engine="local").to_pandas()
    pd.testing.assert_frame_equal(rows.drop(columns="sources"), frozen, atol=1e-6)
    plan = srcsel.load_plan(STORED / kind)
    for each in (plan, from_text(to_text(plan), "again")):
        found = [answer.probability for *_, answer in drive(each, claims)]
        assert found == pytest.approx(list(frozen.probability), abs=1e-6)


@pytest.mark.deployment
def test_loading_starts_no_engine():
    code = (
        f"import sys, srcsel; srcsel.load_plan({str(WATERFALL)!r}).next({{}}); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pyspark", "pysail", "numba"} & set(loaded)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:300], "is damaged"),
        (lambda _: "[]", "is not a plan"),
        (
            lambda text: text.replace('version": 1', 'version": 3'),
            "newer srcsel: it is in format 3",
        ),
        (lambda text: text.replace('"revision": 2', '"revision": 99'), "newer srcsel"),
        (lambda text: text.replace('"no_header": false', '"novel": true'), "newer srcsel.*'novel'"),
        (lambda text: text.replace('"model"', '"other"'), "lacks 'model'"),
        (lambda text: text.replace('"then": 1}', '"then": 0}'), "not a later step"),
        (lambda text: text.replace('"ask": "', '"ask": "x'), "which is not a source"),
    ],
)
def test_a_damaged_or_newer_plan_is_refused(change, message, write):
    with pytest.raises(srcsel.SrcselError, match=message):
        srcsel.load_plan(write("plan.json", change(WATERFALL.read_text())))


def test_a_folder_without_a_plan(tmp_path):
    released = STORED.parent.parent / "released" / "stored" / "result-csv"
    for folder in (tmp_path, tmp_path / "absent", released):
        with pytest.raises(srcsel.SrcselError, match=r"There is no plan\.json"):
            srcsel.load_plan(folder)


def places(part, path=()):
    if isinstance(part, dict | list):
        for key in part if isinstance(part, dict) else range(min(len(part), 1)):
            yield (*path, key)
            yield from places(part[key], (*path, key))


@pytest.mark.deployment
def test_any_one_wrong_setting_is_refused_or_harmless():
    whole, refused = json.loads(WATERFALL.read_text()), 0
    claims = pd.read_csv(STORED / "claims.csv", dtype=str)[:12]
    for *path, key in places(whole):
        for wrong in (None, "x", -1, 1e308, [], [1], {}):
            part = document = copy.deepcopy(whole)
            for step in path:
                part = part[step]
            part[key] = wrong
            try:
                plan = from_text(json.dumps(document), "plan")
                assert all(0 <= each.probability <= 1 for *_, each in drive(plan, claims))
            except srcsel.SrcselError:
                refused += 1
    assert refused > 200

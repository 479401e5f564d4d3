"""The paper's running example: Tables II to V and Examples 2 to 6."""

import math

import pandas as pd
import pytest

import srcsel
from tests.support import HEADQUARTERS, claims_frame

SOURCES = [f"S{number}" for number in range(1, 8)]
TABLE_II = {
    ("AT&T", "DA"): ("1236", 0.64),
    ("AT&T", "TE"): ("4", 0.23),
    ("AT&T", "NY"): ("7", 0.13),
    ("Google", "CA"): ("1567", 0.74),
    ("Google", "LA"): ("24", 0.26),
    ("Microsoft", "WA"): ("1247", 0.99),
    ("Microsoft", "BJ"): ("56", 0.01),
    ("Microsoft", "TX"): ("3", 0.0),
    ("IBM", "NY"): ("23567", 0.58),
    ("IBM", "WA"): ("1", 0.34),
    ("IBM", "BS"): ("4", 0.08),
    ("Apple", "CA"): ("1234", 0.93),
    ("Apple", "WA"): ("7", 0.05),
    ("Apple", "NY"): ("5", 0.02),
}


def entries(result):
    return {(row.item, row.value) for row in result.answers.itertuples()}


@pytest.fixture
def gain(select):
    def of(source, selected):
        together = [*selected, source]
        result = select(HEADQUARTERS, include=together, budget=len(together), solver="greedy")
        return next(pick.loss_if_dropped for pick in result.selected if pick.source == source)

    return of


def test_table_ii_and_example_4_the_index(spark):
    answers = srcsel.select(HEADQUARTERS, include=SOURCES, spark=spark).answers
    found = {
        (row.item, row.value): ("".join(name[1] for name in row.sources), row.probability)
        for row in answers.itertuples()
    }
    assert found == TABLE_II


def test_table_iii_first_round(gain):
    assert [gain(source, []) for source in SOURCES] == [3.64, 3.40, 2.15, 2.49, 1.35, 1.97, 2.49]


def test_table_iv_and_example_5_flags_after_the_first_pick(select):
    result = select(HEADQUARTERS, budget=1, solver="greedy")
    assert result.sources == ["S1"]
    assert entries(result) == {entry for entry, (sources, _) in TABLE_II.items() if "1" in sources}


def test_table_v_second_round_with_its_slips_corrected(gain):
    assert [gain(source, ["S1"]) for source in SOURCES[1:]] == [0.84, 0.58, 0.57, 0.61, 0.59, 0.76]


def test_examples_2_and_3(gain):
    assert gain("S6", ["S1", "S2"]) == 0.01
    assert gain("S4", ["S1", "S2"]) == 0.31


@pytest.mark.parametrize("cap", [1, 1000])
def test_the_greedy_stops_at_full_contribution_without_s3(spark, cap):
    result = srcsel.select(HEADQUARTERS, solver="greedy", driver_claims=cap, spark=spark)
    picked = [(pick.source, pick.gain) for pick in result.selected]
    assert picked == [("S1", 3.64), ("S2", 0.84), ("S4", 0.31), ("S7", 0.18), ("S5", 0.03)]
    assert result.selected[1].loss_if_dropped == 0
    assert (result.coverage, result.optimal) == (1, False)


def test_refine_proves_four_sources_optimal(select):
    result = select(HEADQUARTERS)
    assert sorted(result.sources) == ["S1", "S4", "S5", "S7"]
    assert (result.bound, result.gap, result.optimal) == (4, 0, True)
    assert result.summary["saving"] == 0.2


@pytest.mark.parametrize(("rho", "item", "left"), [(0.9, "Microsoft", "WA"), (0.93, "Apple", "CA")])
def test_example_6_pruning(spark, rho, item, left):
    result = srcsel.select(HEADQUARTERS, items=[item], include=SOURCES, rho=rho, spark=spark)
    assert entries(result) == {(item, left)}
    assert result.summary["pruning"]["mass"] == math.log(1 / rho)


def test_theorem_4_keeps_less_than_rho(select):
    claims = claims_frame([("a", "i", "x", 0.777), ("b", "i", "y", 0.223)])
    result = select(claims, rho=0.8)
    assert result.total_contribution == 0.777
    assert result.summary["pruning"]["most_mass_dropped"] == 0.223


@pytest.mark.parametrize("engine", ["spark", "local"])
def test_ties_go_together_and_the_most_probable_stay(spark, engine):
    probabilities = {
        "tied": [0.1, 0.1, 0.8],
        "both": [0.05, 0.05, 0.9],
        "low": [0.04, 0.04],
        "edge": [0.15, 0.85],
    }
    rows = [
        ("s", item, f"v{at}", p)
        for item, each in probabilities.items()
        for at, p in enumerate(each)
    ]
    answers = srcsel.select(claims_frame(rows), prune_mass=0.15, engine=engine).answers
    assert pd.Series(answers.item).value_counts().to_dict() == {
        "tied": 3,
        "low": 2,
        "both": 1,
        "edge": 1,
    }

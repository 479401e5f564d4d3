import random
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import srcsel
from srcsel.coverage.costs import exact_costs
from tests.support import claims_frame, picks


@pytest.mark.parametrize(
    "huge", [["1e18"], ["999999999999999"], ["1e18", "1e18", "3e18"], ["1e18", "1e40", "1e100"]]
)
def test_sums_and_budgets_are_exact_beside_huge_costs(huge):
    draw = random.Random(1)
    typed = ["0", *(f"{draw.randint(1, 9999)}e-4" for _ in range(4)), *huge]
    costs, exact = exact_costs(np.array(typed, float)), list(map(Fraction, typed))
    subsets = [
        list(c) for size in range(len(typed)) for c in combinations(range(len(typed)), size + 1)
    ]
    sums = [(sum(exact[at] for at in each), int(costs.of(each).sum())) for each in subsets]
    assert [costs.amount(units) for _, units in sums] == [float(total) for total, _ in sums]
    assert costs.amounts(costs.of(np.arange(len(typed)))) == pytest.approx(np.array(typed, float))
    for budget in [
        *(total for total, _ in draw.sample(sums, 20)),
        Fraction(10**17),
        Fraction(10**30),
    ]:
        most = costs.within(budget)
        assert [units <= most for _, units in sums] == [total <= budget for total, _ in sums]


def test_long_fractions_beside_a_huge_cost_keep_their_digits():
    given = np.array([1 / 3, 2 / 7, 1e18, 2.0**63])
    costs = exact_costs(given)
    assert costs.amounts(costs.of(np.arange(4))) == pytest.approx(given, rel=1e-6)


def test_a_prohibitive_cost_is_paid_only_if_it_must_be():
    claims = claims_frame([(name, name, "x") for name in "abcd"] + [("d", "a", "x")])
    options = {"costs": {"a": 0.4, "b": 0.3, "c": 0.5, "d": 1e18}, "engine": "local"}
    for budget, bought, cost in ((0.7, "ab", 0.7), (1e6, "abc", 1.2)):
        summary = srcsel.select(claims, budget=budget, **options).summary
        assert (sorted(picks(summary)), summary["cost"]) == (list(bought), cost)
    summary = srcsel.select(claims, **options).summary
    assert (sorted(picks(summary)), summary["cost"], summary["warnings"]) == (list("bcd"), 1e18, [])


def test_costs_that_must_be_rounded_are_reported():
    costs = {f"s{power}": 1.5 * 10.0**power for power in range(0, 24, 4)}
    claims = claims_frame([(name, name, "x") for name in costs])
    [warning] = srcsel.select(claims, costs=costs, engine="local").warnings
    assert "'s0'" in warning
    assert "rounded" in warning

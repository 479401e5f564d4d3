"""The search against exhaustive dynamic programming, on services of known accuracy."""

import numpy as np
import pytest

import srcsel
from benchmarks.services import KINDS, Services

slow = pytest.mark.deployment


@pytest.mark.parametrize(
    ("kind", "seed", "share", "labels"),
    [
        ("lopsided", 0, 0.25, 10_000),
        *(
            pytest.param(kind, seed, share, labels, marks=slow)
            for kind in KINDS
            for seed, share, labels in ((0, 0.25, 100), (1, 0.5, 10_000))
        ),
    ],
)
def test_within_a_point_of_the_best_policy(kind, seed, share, labels, tmp_path):
    services = Services.random(seed, **KINDS[kind])
    claims, true = services.trial(10_000, seed)
    budget = services.budget(share)
    found = srcsel.waterfall(
        claims,
        services.price_table(),
        budget=budget,
        labels=true[:labels],
        unanswered=len(true) - claims.item.nunique(),
        out=tmp_path,
        engine="sail",
    )
    accuracy, spend = services.outcome(srcsel.load_plan(tmp_path))
    assert spend <= budget
    assert -1e-3 <= services.best_accuracy(budget) - accuracy <= 0.01
    assert found.summary["accuracy"]["low"] <= accuracy <= found.summary["accuracy"]["high"]
    assert found.summary["spend"]["expected"] == pytest.approx(spend, rel=0.03)


def test_the_oracle_on_a_case_worked_by_hand():
    """The cheap one never says yes wrongly, so only its no, 3 items in 4, is worth checking."""
    services = Services(
        np.array([0.5, 0.5]),
        np.array([[[1, 0, 0], [0.5, 0.5, 0]], [[1, 0, 0], [0, 1, 0]]]),
        np.array([1.0, 4.0]),
        np.zeros(2, bool),
    )
    assert [services.best_accuracy(budget) for budget in (0.9, 1, 3.9, 4)] == [0, 0.75, 0.75, 1]

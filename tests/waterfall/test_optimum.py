"""The search against exhaustive dynamic programming, on services of known accuracy."""

from functools import cache
from itertools import starmap
from tempfile import TemporaryDirectory

import numpy as np
import pytest

import srcsel
from benchmarks.services import KINDS, Services

CASES = [(kind, *case) for kind in KINDS for case in ((0, 0.25, 100), (1, 0.5, 10_000))]


@cache
def learned(kind, seed, share, labels):
    """The services, the summary, and the plan's exact accuracy and spend."""
    services = Services.random(seed, **KINDS[kind])
    claims, true = services.trial(10_000, seed)
    with TemporaryDirectory() as out:
        found = srcsel.waterfall(
            claims,
            services.price_table(),
            budget=services.budget(share),
            labels=true[:labels],
            unanswered=len(true) - claims.item.nunique(),
            out=out,
            engine="local",
        )
        return services, found.summary, *services.outcome(srcsel.load_plan(out))


@pytest.mark.parametrize(
    ("kind", "seed", "share", "labels"),
    [
        ("lopsided", 0, 0.25, 10_000),
        *(pytest.param(*case, marks=pytest.mark.deployment) for case in CASES),
    ],
)
def test_within_a_point_of_the_best_policy(kind, seed, share, labels):
    services, summary, accuracy, spend = learned(kind, seed, share, labels)
    budget = services.budget(share)
    assert spend <= budget
    assert -1e-3 <= services.best_accuracy(budget) - accuracy <= 0.01
    assert summary["spend"]["expected"] == pytest.approx(spend, rel=0.03)


@pytest.mark.deployment
def test_the_range_holds_the_accuracy_at_least_nine_times_in_ten():
    found = [(summary["accuracy"], real) for _, summary, real, _ in starmap(learned, CASES)]
    assert np.mean([stated["low"] <= real <= stated["high"] for stated, real in found]) >= 0.9


def test_the_oracle_on_a_case_worked_by_hand():
    """The cheap one never says yes wrongly, so only its no, 3 items in 4, is worth checking."""
    services = Services(
        np.array([0.5, 0.5]),
        np.array([[[1, 0, 0], [0.5, 0.5, 0]], [[1, 0, 0], [0, 1, 0]]]),
        np.array([1.0, 4.0]),
        np.zeros(2, bool),
    )
    assert [services.best_accuracy(budget) for budget in (0.9, 1, 3.9, 4)] == [0, 0.75, 0.75, 1]

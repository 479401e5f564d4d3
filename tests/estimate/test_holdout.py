import numpy as np

from srcsel.estimate.holdout import holdout_scores
from tests.support import claims_frame


def generated(sources, items_each):
    random = np.random.default_rng(0)
    return claims_frame(
        [
            (f"s{s}", f"i{i}", "v", 0.9)
            for s in range(sources)
            for i in random.choice(300, items_each, replace=False)
        ]
    )


def test_specialists_fall_short(select):
    result = select(generated(2000, 1), holdout=0.25)
    held = result.summary["holdout"]
    assert (held["items"], held["coverage"], held["in_sample_coverage"]) == (75, 0, 1)
    assert held["interval"][1] < 0.1
    assert "falls short" in result.warnings[0]


def test_broad_sources_do_not(select):
    result = select(generated(30, 200), holdout=0.25, solver="greedy")
    assert result.summary["holdout"]["coverage"] > 0.95
    assert result.warnings == []


def test_the_seed_chooses_the_items(select):
    first, again, other = (
        select(generated(600, 1), holdout=0.5, seed=seed, solver="greedy").sources
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_the_interval_holds_the_true_coverage_about_95_times_in_100():
    random, hits = np.random.default_rng(0), 0
    for _ in range(1000):
        weights = random.integers(1, 100, 120)
        totals, reached = (
            each.reshape(-1, 2).sum(1) for each in (weights, weights * (random.random(120) < 0.8))
        )
        low, high = holdout_scores(totals, reached, 1)["interval"]
        hits += low <= 0.8 <= high
    assert 925 <= hits <= 975

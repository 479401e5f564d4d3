"""The ranges against textbook intervals, and against the truth of simulated trials."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.ranges import KINDS, holds
from srcsel.estimate.doubt import drawn, stands_for
from srcsel.estimate.ranges import score_distance
from tests.accuracy.markets import market


@pytest.mark.parametrize(("right", "count"), [(0, 10), (7, 30), (54, 60), (60, 60)])
def test_for_a_plain_share_the_score_interval_is_wilsons(right, count):
    share = right / count
    variance, slope = share * (1 - share) / count, (2 * share - 1) / count
    below, above = (score_distance(variance, side * slope, count) for side in (1, -1))
    theirs = stats.binomtest(right, count).proportion_ci(method="wilson")
    assert (share - below, share + above) == pytest.approx((theirs.low, theirs.high), abs=1e-4)


@pytest.mark.parametrize("count", [10, 60])
def test_items_are_drawn_by_their_chances_and_weigh_back_to_the_rest(count):
    entries = market(0, [0.8], items=200).index().sample.entries
    hard = np.arange(200) < 40
    chances = np.where(hard, 4.0, 1.0) / 320
    draws = [drawn(entries, chances, count, salt) for salt in range(600)]
    assert np.mean([hard[each[0]] for each in draws]) == pytest.approx(0.5, abs=0.05)
    weighed = [np.average(hard[each], weights=stands_for(chances[each])) for each in draws]
    left = [np.delete(hard, each).mean() for each in draws]
    assert np.mean(weighed) == pytest.approx(np.mean(left), abs=0.025)


@pytest.mark.deployment
@pytest.mark.parametrize("filled", [60, 30])
def test_the_range_from_reviewed_labels_holds(filled, tmp_path):
    """`scripts/bench ranges` runs 200 of these. A 95% range misses 3 of 9 once in 120 times."""
    assert sum(holds(KINDS[seed % 3], seed, filled, tmp_path) for seed in range(9)) >= 7

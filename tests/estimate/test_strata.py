import numpy as np
from scipy import stats

from srcsel.estimate.strata import strata

TRAIT, WEIGHTS = np.arange(1000), np.full(1000, 0.001)


def test_labels_of_the_lowest_items_speak_for_those_alone():
    groups = strata([np.zeros(1000), TRAIT], WEIGHTS, TRAIT < 30)
    assert groups.tolist() == [0] * 30 + [1] * 970


def test_it_splits_when_scipys_test_rejects():
    for seed in range(40):
        picked = np.random.default_rng(seed).choice(1000 - 5 * seed, 100, replace=False)
        chance = stats.ks_1samp((picked + 0.5) / 1000, stats.uniform.cdf, method="asymp").pvalue
        if abs(chance - 0.05) > 0.01:
            assert strata([TRAIT], WEIGHTS, np.isin(TRAIT, picked)).any() == (chance < 0.05)

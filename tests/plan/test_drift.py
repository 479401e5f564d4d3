"""Fill rates, agreement and the test for drift."""

import numpy as np
import pytest

from srcsel.core.block import Block
from srcsel.core.entries import Entries
from srcsel.core.text import texts
from srcsel.plan.drift import count_sources, drifts
from tests.accuracy.markets import SCHEME

VALUES = 3


def source_counts(said):
    """`said[source, item]` is a value's number, or -1."""
    count = said.shape[1] * VALUES
    blank = texts([""] * count)
    entries = Entries(blank[::VALUES], np.arange(count) // VALUES, np.zeros(count), blank, blank)
    sources, items = np.nonzero(said >= 0)
    claims = Block.from_claims(sources, items * VALUES + said[sources, items])
    return count_sources(SCHEME, entries, claims, len(said))


def drawn(rng, items):
    said = rng.choice(VALUES, (5, items), p=[0.8, 0.1, 0.1])
    return np.where(rng.random(said.shape) < 0.7, said, -1)


def test_equals_a_plain_count():
    said = drawn(np.random.default_rng(0), 200)
    found = source_counts(said)
    for source, own in enumerate(said):
        others = [column[column >= 0] for column in np.delete(said, source, axis=0).T]
        pairs = zip(own, others, strict=True)
        shares = [(rest == value).mean() for value, rest in pairs if value >= 0 and len(rest)]
        assert found.agreement[source] == pytest.approx(np.mean(shares), abs=1e-6)
        assert found.fill_rate[source] == (own >= 0).sum() / (said >= 0).any(axis=0).sum()


@pytest.mark.parametrize("items", [5, 300])
def test_unchanged_sources_seldom_raise_an_alarm(items):
    rng = np.random.default_rng(1)
    alarms = [
        drifts(source_counts(drawn(rng, 300)), source_counts(drawn(rng, items))) for _ in range(200)
    ]
    assert sum(map(bool, alarms)) <= 4

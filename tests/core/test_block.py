import pickle

import numpy as np
import pytest

from srcsel.core.block import Block


def as_sets(block):
    return {
        source: set(block.entries[block.offsets[row] : block.offsets[row + 1]].tolist())
        for row, source in enumerate(block.ids.tolist())
    }


@pytest.mark.parametrize("seed", range(10))
def test_operations_agree_with_sets(seed):
    random = np.random.default_rng(seed)
    sources, entries = random.integers(70_000, 70_030, 60), random.integers(0, 12, 60)
    sets = {source: set(entries[sources == source].tolist()) for source in sources.tolist()}
    block, wanted, weights = (
        Block.from_claims(sources, entries),
        random.random(12) < 0.4,
        random.integers(9, size=12),
    )
    assert as_sets(block) == as_sets(pickle.loads(pickle.dumps(block))) == sets

    kept = {source: {entry for entry in each if wanted[entry]} for source, each in sets.items()}
    narrowed = block.keep_entries(wanted)
    assert as_sets(narrowed.without_empty()) == {
        source: each for source, each in kept.items() if each
    }
    assert narrowed.totals(weights).tolist() == [sum(weights[list(kept[s])]) for s in sorted(kept)]

    odd, low = block.only(np.arange(1, 80_000, 2)), block.take(block.ids < 70_010)
    assert as_sets(Block.join([odd, low])) == {
        s: each for s, each in sets.items() if s % 2 or s < 70_010
    }

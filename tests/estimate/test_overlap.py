"""The overlap table against plain sets."""

from itertools import permutations

import numpy as np
import pytest

from tests.support import claims_frame


@pytest.mark.parametrize("sources", [6, 45])
def test_overlap_equals_a_set_computation(select, sources):
    random = np.random.default_rng(sources)
    rows = [
        (f"s{random.integers(sources)}", f"i{random.integers(60)}", f"v{random.integers(3)}")
        for _ in range(40 * sources)
    ]
    rows += [("s0", "i0", "its own"), ("s1", "unasked", "x"), ("s2", "unasked", "x")]
    queried = sorted({item for _, item, _ in rows} - {"unasked"})
    result = select(claims_frame(rows), budget=3, items=queried, solver="greedy", truth="vote")
    entries = {}
    for source, item, value in rows:
        entries.setdefault(source, set()).update({(item, value)} if item in queried else ())
    table = result.overlap.set_index(["source", "other"])
    shown = list(dict.fromkeys(result.overlap["source"]))
    assert shown[:3] == result.sources
    assert len(shown) == min(sources, 30)

    def items(pairs):
        return {item for item, _ in pairs}

    for source, other in permutations(shown, 2):
        own, theirs = entries[source], entries[other]
        both = items(own) & items(theirs)
        only = own.difference(*(each for name, each in entries.items() if name != source))
        assert table.loc[source, other].to_dict() == {
            "selected": source in result.sources,
            "items": len(items(own)),
            "shared_items": len(both),
            "item_share": len(both) / len(items(own)),
            "entries": len(own),
            "shared_entries": len(own & theirs),
            "entry_share": len(own & theirs) / len(own),
            "agreement": len(items(own & theirs)) / len(both),
            "only_entries": len(only),
            "only_share": len(only) / len(own),
        }

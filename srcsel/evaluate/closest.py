"""The overlap table in brief: each source, and the other that has most of its values."""

from __future__ import annotations

from itertools import groupby
from operator import itemgetter

import pyarrow as pa

from srcsel.core.summary import Summary


def closest_of(overlap: pa.Table) -> list[Summary]:
    """`summary["overlap"]`. Of equals, the first in the table, which starts with the selected."""
    found = []
    for _, pairs in groupby(overlap.to_pylist(), itemgetter("source")):
        pair = max(pairs, key=itemgetter("shared_entries"))
        own = {key: pair[key] for key in ("source", "selected", "items", "entries", "only_share")}
        shared = {"closest": pair["other"]} | {
            key: pair[key] for key in ("entry_share", "agreement")
        }
        found.append(own | (shared if pair["shared_entries"] else dict.fromkeys(shared)))
    return found

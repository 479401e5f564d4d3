"""What the one scan of the claims found, and so which way the index is built."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.errors import InputError, counted, listed
from srcsel.core.names import records_of, unsplit
from srcsel.core.notes import Notes
from srcsel.core.text import Texts
from srcsel.engine.records import Records
from srcsel.index.packing import FEW_NAMES, ChunkFacts
from srcsel.index.unpacking import Unpacker
from srcsel.values.decide import Decision, decide
from srcsel.values.scheme import Scheme
from srcsel.values.survey import Survey


@dataclass(frozen=True)
class Scan:
    """The packed claims, and the decisions about how to read their values."""

    chunks: Records
    """The packed chunks, which the engine keeps for several jobs."""
    facts: list[ChunkFacts]
    decision: Decision
    has_probabilities: bool
    label: str

    @property
    def scheme(self) -> Scheme:
        return self.decision.scheme

    @property
    def unpacker(self) -> Unpacker:
        return Unpacker(self.scheme, self.decision.rewrites_keys)

    @property
    def claims(self) -> int:
        """The number of claims, counting a repeated row each time."""
        return sum(chunk.claims for chunk in self.facts)

    @property
    def is_tall(self) -> bool:
        """Whether it has few sources and many items."""
        sources, items = zip(*((chunk.sources, chunk.items) for chunk in self.facts), strict=True)
        return _are_few(sources) and not _are_few(items)

    def sampled_items(self) -> list[Texts]:
        """Return each chunk's sample of items, named approximately as in the index."""
        samples = [chunk.sampled_items for chunk in self.facts]
        if self.decision.rewrites_keys:
            samples = list(map(self.scheme.item_keys, samples))
        if not self.scheme.is_wide:
            return samples
        # Without their fields, so that a cut at one of them leaves every record whole.
        return [unsplit([records_of(each), pa.scalar("", each.type)]) for each in samples]

    def splitters(self, samples: list[Texts], count: int) -> Texts:
        """Return names from the chunks' samples that cut the claims into about `count` ranges.

        Results do not depend on them.
        """
        names, sizes = pa.concat_arrays(samples), np.array(list(map(len, samples)))
        claims = [chunk.claims for chunk in self.facts]
        order = pc.sort_indices(names).to_numpy()
        running = np.cumsum(np.repeat(claims / np.maximum(sizes, 1), sizes)[order])
        return pc.unique(
            names.take(order[np.searchsorted(running, running[-1] * np.arange(1, count) / count)])
        )


def _are_few(names: tuple[Texts | None, ...]) -> bool:
    if any(each is None for each in names):
        return False
    return len(pc.unique(pa.chunked_array(names))) <= FEW_NAMES


def scan_of(
    chunks: Records | None,
    scheme: Scheme,
    has_probabilities: bool,
    mark: str | None,
    label: str,
    notes: Notes,
) -> Scan:
    """Return the scan of these chunks, after reporting bad rows and deciding how values read.

    `chunks` is None for an input without rows. `mark` is the decimal mark, if it was given.
    """
    facts = [] if chunks is None else [each["facts"] for each in chunks.only("facts").collect()]
    if total := sum(chunk.malformed_count for chunk in facts):
        notes.malformed("claims", pa.concat_tables([chunk.malformed for chunk in facts]), total)
    if nowhere := sum(chunk.nowhere for chunk in facts):
        notes.warnings.append(
            f"{label}: {counted(nowhere, 'point')} at 0,0 or off the globe counted as no claim. "
            "A point is the latitude, then the longitude."
        )
    survey = Survey.merged([chunk.survey for chunk in facts])
    if chunks is None or not any(chunk.claims for chunk in facts):
        if dropped := sorted(survey.placeholders):
            raise InputError(
                f"{label} holds no claims, only placeholders: {listed(dropped, len(dropped))}. "
                "If they are values, give `normalize='text'`."
            )
        raise InputError(f"{label} holds no claims: no row has a source, an item and a value.")
    decision = decide(scheme, survey, mark, label)
    notes.warnings += decision.warnings
    return Scan(chunks, facts, decision, has_probabilities, label)

"""The index, as the driver holds it. The claims themselves are in the blocks."""

from __future__ import annotations

from dataclasses import dataclass

from srcsel.core.block import Array
from srcsel.core.entries import Entries
from srcsel.core.names import Names
from srcsel.core.rounds import Blocks
from srcsel.truth.evidence import Beliefs
from srcsel.values.scheme import Scheme


@dataclass(frozen=True)
class Index:
    scheme: Scheme
    entries: Entries
    sources: Names
    blocks: Blocks
    beliefs: Beliefs
    labels: Array | None = None
    source_figures: tuple[Array, Array] | None = None
    """Each source's claims and accuracy, if the blocks may hold only some of its claims."""

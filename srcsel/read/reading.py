"""How the user asked for the inputs to be read."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|"}


@dataclass(frozen=True)
class Reading:
    """The user's settings for reading the inputs."""

    source_column: str = "source"
    item_columns: tuple[str, ...] = ("item",)
    value_columns: tuple[str, ...] = ("value",)
    probability_column: str = "probability"
    probabilities: Literal["ignored", "optional", "required"] = "optional"
    cost_column: str = "cost"
    source_from_file: bool = False
    source_from_sheet: bool = False
    sources_in_columns: bool = False
    time_column: str | None = None
    date_order: str | None = None
    region: str | None = None
    no_header: bool = False
    normalize: str = "auto"
    null_values: tuple[str, ...] = ()
    similarity: str = "none"
    compare: tuple[str, ...] = ()
    """Each value column's `KIND[:TOLERANCE]`; empty if all are labels. With a `field_column`, the
    fields are not yet known, so it is what the user gave."""
    field_column: str | None = None
    segment_column: str | None = None
    renames: tuple[str, ...] = ()
    """Each as `[FILE:]OLD=NEW`."""
    set_aside: bool = False
    """Whether malformed rows are rejected, rather than failing the run."""
    overrides: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each input, what is not to be guessed about its files."""

    def overrides_for(self, input_name: str) -> dict[str, str]:
        return self.overrides.get(input_name, {})

"""The options of `srcsel review`."""

from __future__ import annotations

from srcsel.options.base import option
from srcsel.options.commands import TruthOptions


class ReviewOptions(TruthOptions):
    count: int = option(30, "Goal", "N", "How many items to check.", ge=1)
    items: object = option(None, "Goal", "FILE", "item: choose among these. Default: all items.")

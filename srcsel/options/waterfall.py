"""The options of `srcsel waterfall`."""

from __future__ import annotations

from srcsel.options.base import Exact, option
from srcsel.options.commands import TruthOptions


class WaterfallOptions(TruthOptions):
    prices: object = option(None, "Goal", "FILE", "source,price[,charged]: what a lookup costs.")
    budget: Exact | None = option(None, "Goal", "N", "Most accuracy for this spend an item.", ge=0)
    accuracy: Exact | None = option(
        None, "Goal", "F", "Least spend for this share of right answers.", gt=0, le=1
    )

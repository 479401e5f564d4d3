"""The options of `srcsel waterfall`."""

from __future__ import annotations

from typing import Self

from pydantic import model_validator

from srcsel.core.errors import OptionError
from srcsel.core.goals import Budget, Share
from srcsel.options.base import Exact, option
from srcsel.options.commands import TruthOptions


class WaterfallOptions(TruthOptions):
    prices: object = option(None, "Goal", "FILE", "source,price[,charged]: what a lookup costs.")
    budget: Exact | None = option(None, "Goal", "N", "Most accuracy for this spend an item.", ge=0)
    accuracy: Exact | None = option(
        None, "Goal", "F", "Least spend for this share of right answers.", gt=0, le=1
    )
    unanswered: int | None = option(
        None, "Goal", "N", "Items of the trial that no source answered.", ge=0, lt=10**15
    )

    @model_validator(mode="after")
    def _check_waterfall(self) -> Self:
        self._at_most_one("budget", "accuracy")
        if self.budget is None and self.accuracy is None:
            raise OptionError("A waterfall needs a goal: `budget` or `accuracy`.")
        if self.prices is None:
            raise OptionError("A waterfall needs `prices`: what a lookup costs at each source.")
        return self

    def goal(self) -> Budget | Share:
        if self.accuracy is not None:
            return Share(self.accuracy)
        assert self.budget is not None
        return Budget(self.budget)

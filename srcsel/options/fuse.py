"""The options of `srcsel fuse`."""

from __future__ import annotations

from srcsel.options.base import Text, option
from srcsel.options.commands import JobOptions


class FuseOptions(JobOptions):
    plan: Text = option(..., "Goal", "DIR", "The results of select or waterfall.", min_length=1)

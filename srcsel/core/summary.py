"""A run's summary: the JSON document that docs/results.md describes."""

from typing import Any

Summary = dict[str, Any]
SUMMARY_FORMAT_VERSION = 1

BLIND_SPOTS = {
    "one source": "One source can't be judged from its claims: nothing checks its values.",
    "no overlap": "Sources that share no items with others can't be judged from the claims.",
    "copies": "The sources hardly ever differ, and copies don't confirm each other.",
    "two sources": "Two sources can't be ranked from their claims: either may be the wrong one.",
    "two voices": "Copies don't confirm each other. That leaves two sources, which can't be ranked "
    "from their claims.",
}
"""What each `blind_spot` of a summary's `accuracy` means."""

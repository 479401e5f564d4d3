"""A run's summary: the JSON document that docs/results.md describes."""

from typing import Any

Summary = dict[str, Any]
SUMMARY_FORMAT_VERSION = 1

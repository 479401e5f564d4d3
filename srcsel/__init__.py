"""Choose the few data sources worth paying for. Everything not exported here is private."""

from srcsel.api import build_index, discover_truth, select
from srcsel.core.errors import QualityGateError, SrcselError
from srcsel.results import Pick, SavedIndex, Selection, Truth

__version__ = "0.1.0"

__all__ = [
    "Pick",
    "QualityGateError",
    "SavedIndex",
    "Selection",
    "SrcselError",
    "Truth",
    "build_index",
    "discover_truth",
    "select",
]

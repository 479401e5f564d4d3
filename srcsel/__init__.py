"""Choose the few data sources worth paying for. Everything not exported here is private."""

# The folder waterfall/ is loaded first: loading it later would hide the function of that name.
import srcsel.waterfall  # noqa: F401
from srcsel.api import build_index, discover_truth, fuse, load_plan, review, select, waterfall
from srcsel.core.errors import QualityGateError, SrcselError
from srcsel.results import Answers, Pick, Review, SavedIndex, Selection, Truth, Waterfall

__version__ = "0.1.0"

__all__ = [
    "Answers",
    "Pick",
    "QualityGateError",
    "Review",
    "SavedIndex",
    "Selection",
    "SrcselError",
    "Truth",
    "Waterfall",
    "build_index",
    "discover_truth",
    "fuse",
    "load_plan",
    "review",
    "select",
    "waterfall",
]

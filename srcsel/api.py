"""The Python API. Executors import this package too, so the heavy imports wait for a call."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

from srcsel.options.keywords import (
    Claims,
    FuseKeywords,
    IndexKeywords,
    Location,
    ReviewKeywords,
    SelectKeywords,
    SideInput,
    TruthKeywords,
    WaterfallKeywords,
)
from srcsel.results import Answers, Review, SavedIndex, Selection, Truth, Waterfall

if TYPE_CHECKING:
    from srcsel.options.keywords import Session
    from srcsel.plan.plan import Plan


def select(
    claims: Claims | None = None,
    costs: SideInput | None = None,
    *,
    spark: Session | None = None,
    **options: Unpack[SelectKeywords],
) -> Selection:
    """Choose sources: the most for a `budget`, or the least cost for a `coverage` or `accuracy`.

    `claims`, `costs` and the other inputs are Spark or pandas DataFrames, Arrow tables or
    locations. `costs` and `items` may also be mappings; `items`, `include` and `exclude` lists.
    Keywords are the command line's options, as in `driver_claims` for `--driver-claims`.

    It uses `spark`, else the inputs' session, else the active one, and leaves it as it was.
    Without any, it runs on the embedded engine if it can. Bad input raises a `SrcselError`.

    >>> select("examples/headquarters.csv", budget=2).sources  # doctest: +SKIP
    ['S1', 'S2']
    """
    return _run("select", {"claims": claims, "costs": costs, **options}, spark)


def discover_truth(
    claims: Claims | None = None, *, spark: Session | None = None, **options: Unpack[TruthKeywords]
) -> Truth:
    """Each value's probability and each source's accuracy. Arguments are as for `select`."""
    return _run("truth", {"claims": claims, **options}, spark)


def build_index(
    claims: Claims | None = None,
    out: Location | None = None,
    *,
    spark: Session | None = None,
    **options: Unpack[IndexKeywords],
) -> SavedIndex:
    """Discover the truth once and save it in `out`, for many calls of `select(index=...)`."""
    return _run("index", {"claims": claims, "out": out, **options}, spark)


def review(
    claims: Claims | None = None, *, spark: Session | None = None, **options: Unpack[ReviewKeywords]
) -> Review:
    """The `count` items most worth checking by hand. Their true values go into `labels`."""
    return _run("review", {"claims": claims, **options}, spark)


def waterfall(
    claims: Claims | None = None,
    prices: SideInput | None = None,
    *,
    spark: Session | None = None,
    **options: Unpack[WaterfallKeywords],
) -> Waterfall:
    """Whom to ask next and when to stop, for a mean spend of `budget` an item or an `accuracy`."""
    return _run("waterfall", {"claims": claims, "prices": prices, **options}, spark)


def fuse(
    claims: Claims | None = None,
    plan: Location | None = None,
    *,
    spark: Session | None = None,
    **options: Unpack[FuseKeywords],
) -> Answers:
    """Answers from new claims. `plan` is the `out` of `select` or `waterfall`."""
    return _run("fuse", {"claims": claims, "plan": plan, **options}, spark)


def load_plan(location: Location) -> Plan:
    """The plan that `select` or `waterfall` wrote in this folder. No engine is started."""
    from srcsel.plan.stored import load

    return load(location)


def _run(command: str, given: dict[str, object], spark: Session | None) -> Any:
    from srcsel.commands import options_for, run_command

    return run_command(command, options_for(command, given), spark)

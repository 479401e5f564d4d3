"""The Python API. Executors import this package too, so the heavy imports wait for a call."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

from srcsel.options.keywords import (
    Claims,
    IndexKeywords,
    Location,
    SelectKeywords,
    SideInput,
    TruthKeywords,
)
from srcsel.results import SavedIndex, Selection, Truth

if TYPE_CHECKING:
    from srcsel.options.keywords import Session


def select(
    claims: Claims | None = None,
    costs: SideInput | None = None,
    *,
    spark: Session | None = None,
    **options: Unpack[SelectKeywords],
) -> Selection:
    """Choose sources: the most true values for a `budget`, or the least cost for a `coverage`.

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


def _run(command: str, given: dict[str, object], spark: Session | None) -> Any:
    from srcsel.commands import options_for, run_command

    return run_command(command, options_for(command, given), spark)

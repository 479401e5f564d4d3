"""The Python API. Executors import this package too, so the heavy imports wait for a call."""

from __future__ import annotations

import os
from typing import Any

from srcsel.results import SavedIndex, Selection, Truth


def select(
    claims: Any = None, costs: Any = None, *, spark: Any = None, **options: Any
) -> Selection:
    """Choose sources: the most true values for a `budget`, or the least cost for a `coverage`.

    `claims`, `costs` and the other inputs are Spark or pandas DataFrames, Arrow tables or
    locations. `costs` and `items` may also be mappings; `items`, `include` and `exclude` lists.
    Keywords are the command line's options, as in `driver_claims` for `--driver-claims`.

    It uses `spark`, else the inputs' session, else the active one, and leaves it as it was.
    Without any, it starts a local one. Bad input raises a `SrcselError`.

    >>> select("examples/headquarters.csv", budget=2).sources  # doctest: +SKIP
    ['S1', 'S2']
    """
    return _run("select", {"claims": claims, "costs": costs, **options}, spark)


def discover_truth(claims: Any = None, *, spark: Any = None, **options: Any) -> Truth:
    """Each value's probability and each source's accuracy. Arguments are as for `select`."""
    return _run("truth", {"claims": claims, **options}, spark)


def build_index(
    claims: Any = None,
    out: str | os.PathLike[str] | None = None,
    *,
    spark: Any = None,
    **options: Any,
) -> SavedIndex:
    """Discover the truth once and save it in `out`, for many calls of `select(index=...)`."""
    return _run("index", {"claims": claims, "out": out, **options}, spark)


def _run(command: str, given: dict[str, Any], spark: Any) -> Any:
    from srcsel.commands import options_for, run_command

    return run_command(command, options_for(command, given), spark)

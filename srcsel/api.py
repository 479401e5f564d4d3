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

    Inputs are DataFrames, Arrow tables or locations. Keywords are the command line's options, as
    in `driver_claims` for `--driver-claims`. Bad input raises a `SrcselError`.

    Args:
        claims: Rows of source, item and value, and optionally the value's probability.
        costs: Rows of source and cost, or a mapping. Without it, each source costs 1.
        budget: The most that the sources may cost together.
        coverage: The share of the true values to have among those bought. With no goal, it is 1.
        accuracy: The share of items to answer rightly.
        objective: What a `budget` is spent on: "coverage", the default, or "accuracy".
        items: The items that count, as a table, a list or a mapping to weights. Default: all.
        out: A folder for the tables, the report and the plan.
        spark: The session to use; else the inputs' session, else the active one. It is left as
            it was. Without any, srcsel runs in this process if it can.

    Returns:
        The chosen sources in order of rank, with their cost and coverage.

    >>> import srcsel
    >>> selection = srcsel.select("examples/headquarters.csv", budget=2)
    >>> selection.sources, selection.cost
    (['S1', 'S2'], 2.0)
    """
    return _run("select", {"claims": claims, "costs": costs, **options}, spark)


def discover_truth(
    claims: Claims | None = None, *, spark: Session | None = None, **options: Unpack[TruthKeywords]
) -> Truth:
    """Estimate each value's probability of being true, and each source's accuracy.

    Args:
        claims: Rows of source, item and value, as for `select`.
        truth: The method. "auto" keeps probabilities that the claims give, and else fits a model.
        labels: Rows of item and true value, to learn from.
        gold: Rows of item and true value, which only score the result.
        out: A file for the probabilities.

    Returns:
        The probabilities in `to_pandas()`, and the accuracies in `sources`.

    >>> import srcsel
    >>> truth = srcsel.discover_truth("examples/vendors/trial.csv")
    >>> truth.to_pandas().columns.tolist()
    ['item', 'value', 'probability']
    >>> accuracy = truth.sources.set_index("source")["accuracy"]
    >>> print(0 < accuracy["atlas"] < 1)
    True
    """
    return _run("truth", {"claims": claims, **options}, spark)


def build_index(
    claims: Claims | None = None,
    out: Location | None = None,
    *,
    spark: Session | None = None,
    **options: Unpack[IndexKeywords],
) -> SavedIndex:
    """Discover the truth once and save it, for many calls of `select`.

    Args:
        claims: Rows of source, item and value, as for `select`.
        out: The folder to save the index in. It is required.
        truth: The method, as for `discover_truth`.
        labels: Rows of item and true value, to learn from.

    Returns:
        The saved index. Pass it, or its folder, to `select` as `index`.

    >>> import srcsel
    >>> index = srcsel.build_index("examples/headquarters.csv", "out/index")
    >>> srcsel.select(index=index, budget=2).sources
    ['S1', 'S2']
    """
    return _run("index", {"claims": claims, "out": out, **options}, spark)


def review(
    claims: Claims | None = None, *, spark: Session | None = None, **options: Unpack[ReviewKeywords]
) -> Review:
    """List the items most worth checking by hand. Their true values become `labels`.

    Args:
        claims: Rows of source, item and value, as for `select`.
        count: How many items to list. Default: 30.
        items: The items to choose among. Default: all.
        labels: Rows of item and true value that you have checked already. They are not listed.
        out: A file for the list, with a `value` column to fill in.

    Returns:
        A row for each item to check, in `to_pandas()`.

    >>> import srcsel
    >>> len(srcsel.review("examples/vendors/trial.csv", count=5).to_pandas())
    5
    """
    return _run("review", {"claims": claims, **options}, spark)


def waterfall(
    claims: Claims | None = None,
    prices: SideInput | None = None,
    *,
    spark: Session | None = None,
    **options: Unpack[WaterfallKeywords],
) -> Waterfall:
    """Learn which source to ask next and when to stop, for sources that are paid by the lookup.

    Args:
        claims: A trial in which every source was asked about the same items.
        prices: Rows of source and price, and optionally whether each "call" or "hit" is `charged`.
        budget: The most to spend on an item, on average. Give this or `accuracy`.
        accuracy: The share of items to answer rightly, at the least spend.
        out: A folder for the report and the plan, which `fuse` and `load_plan` read.

    Returns:
        How often each source is asked in `to_pandas()`, and the estimates in `summary`.

    >>> import srcsel
    >>> trial, prices = "examples/vendors/trial.csv", "examples/vendors/prices.csv"
    >>> learned = srcsel.waterfall(trial, prices, budget=0.1, out="out/waterfall")
    >>> plan = srcsel.load_plan("out/waterfall")
    >>> plan.next({}) in learned.to_pandas()["source"].tolist()  # the source to ask first
    True
    """
    return _run("waterfall", {"claims": claims, "prices": prices, **options}, spark)


def fuse(
    claims: Claims | None = None,
    plan: Location | None = None,
    *,
    spark: Session | None = None,
    **options: Unpack[FuseKeywords],
) -> Answers:
    """Turn new claims into one answer for each item, with a saved plan.

    Args:
        claims: Rows of source, item and value from the plan's sources.
        plan: The `out` folder of `select` or `waterfall`. It is required.
        out: A file for the answers.

    Returns:
        Each item's answer and its probability, in `to_pandas()`.

    >>> import srcsel
    >>> selection = srcsel.select("examples/vendors/trial.csv", budget=3, out="out/plan")
    >>> answers = srcsel.fuse("examples/vendors/new.csv", "out/plan").to_pandas()
    >>> answers.loc[0, "item"]
    'company-0600'
    """
    return _run("fuse", {"claims": claims, "plan": plan, **options}, spark)


def load_plan(location: Location) -> Plan:
    """Load a saved plan, to answer one item at a time. No engine is started.

    Args:
        location: The `out` folder of `select` or `waterfall`.

    Returns:
        The plan. Its `next` names the source to ask, and its `answer` weighs what they said.

    >>> import srcsel
    >>> selection = srcsel.select("examples/headquarters.csv", budget=2, out="out/headquarters")
    >>> plan = srcsel.load_plan("out/headquarters")
    >>> plan.next({"S1": "WA"})
    'S2'
    >>> plan.answer({"S1": "WA", "S2": "WA"}).value
    'WA'
    """
    from srcsel.plan.stored import load

    return load(location)


def _run(command: str, given: dict[str, object], spark: Session | None) -> Any:
    from srcsel.commands import options_for, run_command

    return run_command(command, options_for(command, given), spark)

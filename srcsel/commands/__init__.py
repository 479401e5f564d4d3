"""The commands, as the command line and the Python API both run them."""

from __future__ import annotations

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from srcsel.commands.progress import Terminal
from srcsel.options import commands as options
from srcsel.options.base import RunOptions, parse_options
from srcsel.options.config import read_config
from srcsel.options.fuse import FuseOptions

if TYPE_CHECKING:
    from srcsel.options.keywords import Session


@dataclass(frozen=True)
class Command:
    """What the command line and the API need to know about one command."""

    options: type[RunOptions]
    function: str
    """The `module:name` of a function of a `Run` and the options. It is text, so --help is quick.
    """
    about: str
    show: str = "srcsel.report.terminal:show"
    """The `module:name` of the function that prints the summary on a console."""
    out_is_for: str | None = None
    """What `--out` is for, if the command line can't do without it."""


COMMANDS = {
    "select": Command(
        options.SelectOptions, "srcsel.commands.select:select", "Choose the sources to pay for."
    ),
    "truth": Command(
        options.TruthOptions,
        "srcsel.commands.truth:discover_truth",
        "Work out each value's probability and each source's accuracy.",
        out_is_for="the file for the probabilities",
    ),
    "review": Command(
        options.ReviewOptions,
        "srcsel.commands.review:review",
        "List the items most worth checking by hand.",
        "srcsel.report.review:show",
        "the file to fill in",
    ),
    "waterfall": Command(
        options.WaterfallOptions,
        "srcsel.commands.waterfall:waterfall",
        "Learn whom to ask next and when to stop, for sources paid by the lookup.",
        "srcsel.report.waterfall.terminal:show",
    ),
    "fuse": Command(
        FuseOptions,
        "srcsel.commands.fuse:fuse",
        "Turn new claims into answers, with a plan.",
        "srcsel.report.fuse:show",
        "the file for the answers",
    ),
    "index": Command(
        options.IndexOptions,
        "srcsel.commands.index:save_index",
        "Discover the truth once, and save it for many queries.",
    ),
    "generate": Command(
        options.GenerateOptions,
        "srcsel.commands.generate:generate",
        "Write synthetic claims, costs and gold.",
    ),
}
_ALTERNATIVES = (
    {"budget", "coverage", "accuracy"},
    {"rho", "prune_mass"},
    {"claims", "index"},
    {"master", "remote", "engine"},
)


def options_for(command: str, given: Mapping[str, Any]) -> RunOptions:
    """Return a command's checked options, merged with the settings file that `config` names.

    A given option wins over the file's, and over its alternatives: `budget` drops its `coverage`.
    """
    kind = COMMANDS[command].options
    given = {name: value for name, value in given.items() if value is not None}
    if (config := given.pop("config", None)) is not None:
        overruled = {name for names in _ALTERNATIVES if names & set(given) for name in names}
        settings = read_config(config, kind)
        given = {name: value for name, value in settings.items() if name not in overruled} | given
    return parse_options(kind, given)


def run_command(
    command: str,
    chosen: RunOptions,
    spark: Session | None = None,
    terminal: Terminal | None = None,
) -> Any:
    """Run a command, clean up after it, and return its result."""
    from srcsel.commands.run import running

    with running(chosen, spark, terminal) as run:
        return pkgutil.resolve_name(COMMANDS[command].function)(run, chosen)

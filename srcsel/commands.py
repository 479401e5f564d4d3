"""The commands, as the command line and the Python API both run them."""

from __future__ import annotations

from typing import Any

from srcsel.config import read_config
from srcsel.options import (
    GenerateOptions,
    IndexOptions,
    RunOptions,
    SelectOptions,
    TruthOptions,
    parse_options,
)
from srcsel.progress import Spinner

OPTIONS: dict[str, type[RunOptions]] = {
    "select": SelectOptions,
    "truth": TruthOptions,
    "index": IndexOptions,
    "generate": GenerateOptions,
}
_ALTERNATIVES = (
    {"budget", "coverage"},
    {"rho", "prune_mass"},
    {"claims", "index"},
    {"master", "remote", "engine"},
)


def options_for(command: str, given: dict[str, Any]) -> RunOptions:
    """What is given wins over the settings file, also where it is another way to say the same."""
    given = {name: value for name, value in given.items() if value is not None}
    if (config := given.pop("config", None)) is not None:
        overruled = {name for names in _ALTERNATIVES if names & set(given) for name in names}
        settings = read_config(config, OPTIONS[command])
        given = {name: value for name, value in settings.items() if name not in overruled} | given
    return parse_options(OPTIONS[command], given)


def run_command(
    command: str,
    options: RunOptions,
    spark: Any = None,
    spinner: Spinner | None = None,
    one_off: bool = False,
) -> Any:
    from srcsel import pipeline
    from srcsel.generate.job import generate
    from srcsel.run import running

    jobs: dict[str, Any] = {
        "select": pipeline.select,
        "truth": pipeline.discover_truth,
        "index": pipeline.build_index,
        "generate": generate,
    }
    with running(options, spark, spinner, one_off) as run:
        return jobs[command](run, options)

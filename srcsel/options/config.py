"""Settings files: TOML with the options' names."""

from __future__ import annotations

import os
import tomllib
from decimal import Decimal

from srcsel.core.errors import OptionError, quoted
from srcsel.options.base import RunOptions, check_names


def read_config(location: str | os.PathLike[str], kind: type[RunOptions]) -> dict[str, object]:
    """Return a settings file's options by name. Their values are not checked yet."""
    from srcsel.engine.storage import ArrowStorage
    from srcsel.read import decoding
    from srcsel.read.failures import naming_failures

    label = os.fspath(location)
    with naming_failures(label):
        # Spark is not up yet: the settings may say how to start it.
        content = ArrowStorage(label if "://" in label else None).read(
            label if "://" in label else os.path.expanduser(label)
        )
        text = decoding.whole_text(content, label)
    try:
        found = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        hint = " Put Windows paths in 'single quotes'." if "\\" in text else ""
        raise OptionError(f"{label} is not valid TOML: {error}.{hint}") from None
    settings: dict[str, object] = {}
    for key, value in found.items():
        name = key.strip().lower().replace("-", "_")
        if name in settings:
            raise OptionError(f"{label} sets {quoted(name)} twice.")
        # TOML reads an unquoted 2026-01-31 as a date.
        settings[name] = value.isoformat() if hasattr(value, "isoformat") else value
    check_names(kind, settings, f" in {label}")
    return settings

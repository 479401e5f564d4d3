"""Options as the command line spells them. Messages are written with Python's keywords."""

from __future__ import annotations

import re
from collections.abc import Container

_QUOTED_OR_KEYWORD = re.compile(
    r"""(?<!\w)(?:'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*")|`([a-z_]+)(?:='?([^`']*)'?)?`"""
)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def with_flags(message: str, options: Container[str]) -> str:
    """Return the message with `truth='vote'` as --truth vote. Quoted text stays as it is."""

    def spelled(found: re.Match[str]) -> str:
        name, value = found.groups()
        if name not in options:
            return found[0]
        return flag(name) if value in (None, "True") else f"{flag(name)} {value}"

    return _QUOTED_OR_KEYWORD.sub(spelled, message)

"""The errors that users can act on. Anything else that is raised is a fault."""

from collections.abc import Iterable
from itertools import islice

from srcsel.core.redact import redact


class SrcselError(Exception):
    """Bad input, options or set-up. The message names the cause."""

    exit_code = 2

    def __init__(self, message: str) -> None:
        super().__init__(redact(message))


class InputError(SrcselError):
    """An input can't be read, or holds something that makes no sense."""


class OptionError(SrcselError):
    """An option is unknown, out of range or clashes with another."""


class GoalError(SrcselError):
    """No selection meets the goal."""


class OutputError(SrcselError):
    """Results can't be written safely to the location."""


class SetupError(SrcselError):
    """Java, a jar or a package is missing, or the cluster can't be reached."""


class QualityGateError(SrcselError):
    """The selection missed `min_coverage` or `max_cost`, so nothing was published."""

    exit_code = 3


def quoted(text: object, longest: int = 60) -> str:
    """Return users' text for a message: short, and with control characters escaped."""
    whole = str(text)
    return repr(whole if len(whole) <= longest else whole[: longest - 1] + "…")


def listed(texts: Iterable[object], total: int, most: int = 5) -> str:
    """Return the first few of `total` texts, quoted."""
    shown = ", ".join(quoted(text) for text in islice(texts, most))
    return shown if total <= most else f"{shown} and {total - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0][:400] or type(error).__name__

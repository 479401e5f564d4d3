"""Keeps credentials out of summaries, messages and logs."""

import re

_HIDDEN = "***"
_USER_AND_PASSWORD = re.compile(r"(://)[^/\s:@]*:(?!\d+(?:[/;\s]|$))[^@\s]*@(?:[^/@\s]*@)*")
_TOKEN_AS_USER = re.compile(r"\b((?:https?|s3[an]?|gs)://)[^/\s:@*]+@")
_QUERY = re.compile(r"(://[^\s?]*\?)[^\s'\"]*=[^\s'\"]*")
_SETTING = re.compile(
    r"((?:secret|password|passwd|token|credential|signature|access[._]?key|account[._]key)"
    r"[\w.-]{0,200}=)[^\s;&,'\"]+",
    re.IGNORECASE,
)


def redact(text: str) -> str:
    for pattern in (_USER_AND_PASSWORD, _TOKEN_AS_USER):
        text = pattern.sub(rf"\1{_HIDDEN}@", text)
    for pattern in (_QUERY, _SETTING):
        text = pattern.sub(rf"\1{_HIDDEN}", text)
    return text


def printable(text: str) -> str:
    """Return users' text for a terminal: control characters are shown, not obeyed."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)

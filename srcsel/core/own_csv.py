"""What marks a CSV file as srcsel's own, whose formula guards come off when it is read back."""

FORMULA_START = r"[=+\-@\t\r\n]"
"""What makes a spreadsheet run a cell, by OWASP's page on CSV injection."""

_OWN_HEADERS = (
    ("rank", "source", "cost", "gain"),
    ("item", "value", "probability"),
    ("source", "claims", "accuracy"),
)


def is_own_header(header: list[str]) -> bool:
    return any(tuple(header[: len(own)]) == own for own in _OWN_HEADERS)

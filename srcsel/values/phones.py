"""Phone numbers, through the phonenumbers library. Executors need it for this rule alone."""

from __future__ import annotations

import re
from types import ModuleType

from srcsel.core.errors import OptionError, SetupError, quoted

_THROUGH_A_FLOAT = re.compile(r"^(\d+)\.0$")


def _library() -> ModuleType:
    try:
        import phonenumbers
    except ImportError:
        raise SetupError(
            "`normalize='phone'` needs the phonenumbers package, on the executors too."
        ) from None
    return phonenumbers


def checked_region(region: str | None) -> str | None:
    regions = _library().SUPPORTED_REGIONS
    if region is None:
        return None
    if region.upper() not in regions:
        raise OptionError(
            f"`region` is {quoted(region)}; it must be a country's code, such as US or GB."
        )
    return region.upper()


def phone_key(folded: str, region: str | None) -> str:
    """Return the number in E.164 with any extension, or the text if it is no whole number."""
    library = _library()
    try:
        number = library.parse(_THROUGH_A_FLOAT.sub(r"\1", folded), region)
    except library.NumberParseException:
        return folded
    if library.is_possible_number_with_reason(number) != library.ValidationResult.IS_POSSIBLE:
        return folded
    key = str(library.format_number(number, library.PhoneNumberFormat.E164))
    return f"{key} x{number.extension}" if number.extension else key

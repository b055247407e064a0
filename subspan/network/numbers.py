"""Numbers as files spell them."""

import math
from typing import Any


def to_number(value: Any) -> float:
    """NaN if it is none.

    >>> to_number(" 0,5 "), to_number("1/4"), to_number("fast")
    (0.5, 0.25, nan)
    """
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return math.nan
    try:
        above, _, below = str(value).replace(",", ".").replace("\u2212", "-").partition("/")
        return float(above) / float(below or 1)
    except (ValueError, ZeroDivisionError):
        return math.nan


def is_number(value: Any) -> bool:
    return math.isfinite(to_number(value))


def is_count(text: str) -> bool:
    """Digits only, and few enough for `int`."""
    return text.isascii() and text.isdigit() and len(text) < 19

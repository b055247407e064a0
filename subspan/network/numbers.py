"""Numbers as files spell them."""

import math
import re
from typing import Any

_DASHES = "-\u2010\u2011\u2012\u2013\u2014\u2015\u2212"
_MISSING = ("", "?", "n/a", "n.a.", "#n/a", "na", "nan", "null", "none")
_WITH_UNIT = re.compile(
    r"(?i)[.,]?\d[\d.,]*(e[+-]?\d+)?\s?"
    r"(?P<unit>[nuµμm]?s(ecs?)?|(nano|micro|milli)?seconds?|[kmg]b[\w/]+|km|%)?"
)
_INEXACT = re.compile(
    r"(?P<about><=?|[≤~≈])?\s*(?P<number>[\d.,]+)\s*(?P<unit>[^\W\d]+|%)?"
    r"(?P<error>\s*(±|\+/?-)\s*[\d.,]+\s*(?P<last>[^\W\d]+|%)?)?"
)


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


def is_missing(value: Any) -> bool:
    return value is None or str(value).strip().lower().strip(_DASHES) in _MISSING


def is_quantity(value: Any) -> bool:
    """A number, perhaps with a unit."""
    if is_number(value) or not isinstance(value, str):
        return is_number(value)
    match = _WITH_UNIT.fullmatch(plain := exact(value))
    return match is not None and (match["unit"] is not None or is_number(plain))


def exact(text: str) -> str:
    """The one number that stands for a bound or a range of error.

    >>> exact("<1"), exact("~ 20 ms"), exact("20 ± 3 ms"), exact("20 ms")
    ('1', '20 ms', '20 ms', '20 ms')
    """
    match = _INEXACT.fullmatch(text) if len(text) < 64 else None
    if match is None or not (match["about"] or match["error"]):
        return text
    return f"{match['number']} {match['unit'] or match['last'] or ''}".strip()


def magnitude(cell: str) -> float:
    """A cell's number without its unit. Zero for no link, which tables mark by 0, -1 or nothing."""
    if not cell.replace(".", "", 1).isdigit():
        cell = re.sub(r"[^\d.,]+$", "", exact(cell)[:64])
    return value if (value := to_number(cell)) > 0 else 0.0

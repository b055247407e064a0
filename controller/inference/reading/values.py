"""Times and vectors, as logs spell them."""

import re
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np

from controller.inference.log import SECOND
from subspan.coding import Field
from subspan.errors import InputError

_LATEST = 9e9  # seconds, in the year 2255; nanoseconds then still fit 64 bits
_COARSE = 1e6  # past so many seconds, a float no longer holds nanoseconds
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?")
_DATE = re.compile(r"(\d{4}-?\d\d-?\d\d[Tt ]\d\d:?\d\d:?\d\d)(?:[.,](\d+))? ?(.*)")
_LIST = re.compile(r"[\[(].*|\d+([\s,;|]+\d+)+")
_HEX = re.compile(r"(?:0[xX]|\\x)?([0-9a-fA-F:]+)")


class Clock:
    """Reads times as whole nanoseconds.

    >>> Clock().read("1970-01-01T01:00:02.5+01:00"), Clock().read(2.5), Clock().read("2,5")
    (2500000000, 2500000000, 2500000000)
    """

    def __init__(self) -> None:
        self._zoned: bool | None = None

    def read(self, time: float | str) -> int:
        if not isinstance(time, str):
            self._check(time, time)
            return round(time * SECOND) if abs(time) < _COARSE else round(time * 1e6) * 1000
        if _NUMBER.fullmatch(time := time.strip()):
            seconds = Decimal(time.replace(",", "."))
            self._check(float(seconds), time)
            return round(seconds * SECOND)
        return self._date(time)

    def _date(self, time: str) -> int:
        try:
            if not (match := _DATE.fullmatch(time)):
                raise ValueError
            moment = datetime.fromisoformat(match[1] + match[3].upper().replace("UTC", "Z"))
        except ValueError:
            raise InputError(
                f"a time is in seconds or like 2025-03-01T12:00:00.125Z, not {time[:40]!r}"
            ) from None
        zoned = moment.tzinfo is not None
        if self._zoned not in (None, zoned):
            raise InputError(f"{time} and earlier times differ in having a zone: give all one")
        self._zoned = zoned
        seconds = (moment if zoned else moment.replace(tzinfo=UTC)).timestamp()
        self._check(seconds, time)
        return int(seconds) * SECOND + int((match[2] or "")[:9].ljust(9, "0"))

    @staticmethod
    def _check(seconds: float, written: object) -> None:
        if not abs(seconds) < _LATEST:
            raise InputError(f"the time {written} is out of range: times are in seconds, not ms")


def symbols_of(text: str, field: Field, width: int | None) -> list[int]:
    """Decimal numbers with separators, or hex with each symbol's most significant digit first.

    >>> from subspan.coding import get_field
    >>> [symbols_of(text, get_field(256), 2) for text in ("0aff", "10 255", "[10, 255]")]
    [[10, 255], [10, 255], [10, 255]]
    """
    text = text.strip()
    if _LIST.fullmatch(text):
        words = re.split(r"[\s,;|]+", text.strip("[]() "))
        if all(word.isascii() and word.isdigit() and len(word) < 20 for word in words):
            return list(map(int, words))
    elif match := _HEX.fullmatch(text):
        return _from_hex(match[1].replace(":", ""), field, width)
    raise InputError(f"a vector is a list of numbers, or hex with no spaces, not {text[:40]!r}")


def _from_hex(digits: str, field: Field, width: int | None) -> list[int]:
    if field.order <= 16 and len(digits) == width:
        return [int(digit, 16) for digit in digits]
    if field.order == 2 and 4 * len(digits) == width:
        return list(map(int, f"{int(digits, 16):0{width}b}"))
    if len(digits) % (2 * field.itemsize):
        raise InputError(
            f"{len(digits)} hex digits are not whole symbols of {field}, "
            f"which take {2 * field.itemsize} each"
        )
    symbols: list[int] = np.frombuffer(bytes.fromhex(digits), f">u{field.itemsize}").tolist()
    return symbols

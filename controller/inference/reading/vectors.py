"""Vectors as logs spell them."""

import base64
import binascii
import re

import numpy as np

from subspan.coding import Field
from subspan.errors import InputError

_LIST = re.compile(r"[\[(].*|\d+([\s,;|]+\d+)+")
_HEX = re.compile(r"(?:0[xX]|\\x)?([0-9a-fA-F:]+)")
_BASE64 = re.compile(r"[\w+/-]{2,}={0,2}", re.ASCII)


class Spelling:
    """Reads one node's vectors. Short hex is valid base64 too, so a node keeps to one of the two.

    >>> from subspan.coding import get_field
    >>> texts = "0aff", "10 255", "[10, 255]", "Cv8="
    >>> [Spelling(get_field(256)).symbols(text, 2) for text in texts]
    [[10, 255], [10, 255], [10, 255], [10, 255]]
    """

    def __init__(self, field: Field) -> None:
        self._field = field
        self._base64: bool | None = None

    def symbols(self, text: str, width: int | None) -> list[int]:
        """Decimal numbers with separators, or bytes with each symbol's most significant first."""
        text = text.strip()
        if _LIST.fullmatch(text):
            words = re.split(r"[\s,;|]+", text.strip("[]() "))
            if all(word.isascii() and word.isdigit() and len(word) < 20 for word in words):
                return list(map(int, words))
        elif self._base64 is None and not text.strip("A") and (zeros := self._unpack(text, width)):
            return zeros
        elif not self._base64 and (match := _HEX.fullmatch(text)):
            self._base64 = False
            return _from_hex(match[1].replace(":", ""), self._field, width)
        elif self._base64 is not False and (symbols := self._unpack(text, width)):
            self._base64 = True
            return symbols
        size = f"{width} symbols" if width else "symbols"
        raise InputError(f"a vector is {size} as a list, in hex or in base64, not {text[:40]!r}")

    def _unpack(self, text: str, width: int | None) -> list[int] | None:
        if not _BASE64.fullmatch(text):
            return None
        try:
            symbols = _from_hex(base64.b64decode(text + "==", b"-_").hex(), self._field, width)
        except (binascii.Error, InputError):
            return None
        return symbols if width in (None, len(symbols)) else None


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

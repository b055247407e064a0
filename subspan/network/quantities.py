"""What the name of a column or attribute means, and its values in seconds, bit/s and km."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import Any, NamedTuple

from subspan.errors import InputError
from subspan.network.numbers import is_number, to_number
from subspan.units import parse_bit_rate, parse_time

LATENCIES = ("latency", "round trip")

_NAMES = {
    "latency": "latency|delay",
    "round trip": "rtt|ping|round_trip(_time)?",
    "jitter": "jitter",
    "bandwidth": "bandwidth|bw|speed_raw|capacity|speed|rate",
    "loss": "(packet_)?loss(_rate)?",
    "lengths": "length|dist|distance",
    "upload": "(host_)?(bandwidth|bw)_up|up(load|link)?_(bandwidth|bw)|upload",
    "download": "(host_)?(bandwidth|bw)_down|down(load|link)?_(bandwidth|bw)|download",
}
_KEYS = {
    quantity: re.compile(
        r"(?i:(?:(?:link|avg|average|mean|one[ _-]?way)[ _-]?)?"
        rf"(?P<name>{names.replace('_', '[ _-]?')}))"
        r"(?:(?:[ _(\[-]+(?:in[ _])?|(?=[A-Z%]))(?P<unit>[^\s_()\[\]]+)[)\]]?)?"
    )
    for quantity, names in _NAMES.items()
}
_VAGUE = ("capacity", "speed", "rate", "length", "dist", "distance")
# A latency's name may also be a phrase of these words, in any order.
_ROUND_TRIP = {"rtt", "ping", "roundtrip", "twoway"}
_ONE_WAY = {"oneway", "owd", "propagation", "prop"}
_EITHER = {"latency", "delay", "lat"}
_FILLER = {"link", "network", "net", "measured", "time", "in"}
_FILLER |= {"avg", "average", "mean", "median", "p50", "typical"}
_SHARES = {"": 1, "share": 1, "%": 100, "pct": 100, "percent": 100}
_KILOMETRES = {"km": 1.0, "m": 0.001, "mi": 1.609344, "miles": 1.609344}


class Meaning(NamedTuple):
    quantity: str
    unit: str | None  # where the name gives it, as in latency_ms
    vague: bool  # it counts only where the name or the value has a unit

    @property
    def field(self) -> str:
        """Of `Properties`, which keeps half of a round trip as the latency."""
        return "latency" if self.quantity in LATENCIES else self.quantity


@lru_cache(maxsize=1024)
def meaning(key: str) -> Meaning | None:
    """
    >>> meaning("Delay (ms)"), meaning("rtt_min")
    (Meaning(quantity='latency', unit='ms', vague=False), None)
    >>> meaning("Round-trip latency, median [µs]").quantity
    'round trip'
    """
    key = unicodedata.normalize("NFKC", key).strip()
    for quantity, pattern in _KEYS.items():
        if match := pattern.fullmatch(key):
            unit = "bit" if "raw" in key.lower() else match["unit"]
            if unit is None or _is_unit(unit, quantity):
                return Meaning(quantity, unit, match["name"].lower() in _VAGUE)
    return _phrase(key)


def convert(quantity: str, value: Any, key: str, unit: str | None) -> float:
    if quantity in (*LATENCIES, "jitter"):
        return parse_time(value, key, unit=unit) / (2 if quantity == "round trip" else 1)
    if quantity not in ("loss", "lengths"):
        return parse_bit_rate(value, key, unit=unit)
    text = str(value).strip()[:64].lower()
    digits = text.rstrip("abcdefghijklmnopqrstuvwxyz% ")
    unit = text[len(digits) :].strip() or (unit or "").lower()
    if quantity == "lengths":
        if unit not in _KILOMETRES or not is_number(digits) or to_number(digits) < 0:
            raise InputError(f'{key} is {text!r}, not a length such as "120 km"')
        return to_number(digits) * _KILOMETRES[unit]
    share = to_number(digits) / _SHARES.get(unit, math.nan)
    if not 0 <= share <= 1:
        raise InputError(f'{key} is {text!r}, not a share from 0 to 1 or one such as "2%"')
    return share


def _is_unit(word: str, quantity: str) -> bool:
    try:
        one = convert(quantity, 1, "", word)
    except InputError:
        return False
    return one <= 1 or quantity not in (*LATENCIES, "jitter")  # min is a minimum


def _phrase(key: str) -> Meaning | None:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", key[:100]).lower()
    words = set(re.findall(r"[^\W_]+", re.sub(r"(round|one|two)[ _-](trip|way)", r"\1\2", spaced)))
    named = words & (_ROUND_TRIP | _ONE_WAY | _EITHER)
    rest = list(words - named - _FILLER)
    if not named or len(rest) > 1 or (rest and not _is_unit(rest[0], "latency")):
        return None
    if words == {"lat"} or (named & _ROUND_TRIP and named & _ONE_WAY):
        return None
    return Meaning("round trip" if named & _ROUND_TRIP else "latency", next(iter(rest), None), True)

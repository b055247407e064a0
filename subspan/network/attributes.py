"""Latency, bandwidth and the like, from whatever a file calls them.

A run in slots needs none of these, so a value that cannot be read does not stop the reading. It is
kept as a problem, for those who do need them.
"""

import math
import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from subspan.errors import InputError
from subspan.network.numbers import is_number, to_number
from subspan.network.physical import Link
from subspan.units import parse_bit_rate, parse_time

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
_OF_NODES = ("upload", "download")
_VAGUE = ("capacity", "speed", "rate", "length", "dist", "distance")  # these count only with a unit
_MISSING = ("", "-", "?", "n/a", "na", "nan", "null", "none")
_SHARES = {"": 1, "%": 100, "pct": 100, "percent": 100}
_KILOMETRES = {"km": 1.0, "m": 0.001, "mi": 1.609344, "miles": 1.609344}


class Meaning(NamedTuple):
    quantity: str
    unit: str | None  # where the name gives it, as in latency_ms
    vague: bool


@lru_cache(maxsize=1024)
def meaning(key: str) -> Meaning | None:
    """
    >>> meaning("Delay (ms)"), meaning("rtt_min")
    (Meaning(quantity='latency', unit='ms', vague=False), None)
    """
    for quantity, pattern in _KEYS.items():
        if (match := pattern.fullmatch(unicodedata.normalize("NFKC", key).strip())) is None:
            continue
        name, unit = match["name"].lower(), "bit" if "raw" in key.lower() else match["unit"]
        try:
            one = _convert(quantity, 1, key, unit) if unit else 0
        except InputError:
            continue
        if not (quantity in ("latency", "round trip", "jitter") and one > 1):  # min is a minimum
            return Meaning(quantity, unit, name in _VAGUE)
    return None


def is_missing(value: Any) -> bool:
    return value is None or str(value).strip().lower() in _MISSING


class Attributes:
    """What a file says of its links and nodes, in seconds, bits a second and kilometres."""

    def __init__(self) -> None:
        self.units: dict[str, str] = {}  # of a quantity's bare numbers, where the format fixes it
        self.of_links: dict[Link, dict[str, float]] = {}
        self.of_nodes: dict[str, dict[str, float]] = {}
        self.names: dict[str, None] = {}  # as the file spells them, lengths aside
        self.problem: tuple[int | None, str] | None = None  # the first, with its line
        self.has_round_trips = False
        self._implied: set[Link] = set()

    def read_node(self, node: str, found: Mapping[str, Any], line: int | None) -> None:
        if values := self._read(found, line, of_node=True):
            self.of_nodes[node] = self.of_nodes.get(node, {}) | values

    def read_link(self, found: Mapping[str, Any], line: int | None) -> dict[str, float]:
        return self._read(found, line, of_node=False)

    def give(self, link: Link, values: dict[str, float], *, implied: bool = False) -> None:
        """Of parallel edges the quickest stands. One that is stated beats one that is implied."""
        if (old := self.of_links.get(link)) is not None and (
            (link in self._implied, *_slowness(old)) <= (implied, *_slowness(values))
        ):
            return
        self.of_links[link] = values
        (self._implied.add if implied else self._implied.discard)(link)

    def _read(self, found: Mapping[str, Any], line: int | None, of_node: bool) -> dict[str, float]:
        values: dict[str, float] = {}
        problems: dict[str, str] = {}
        for key, value in found.items():
            means = meaning(key)
            if means is None or (means.quantity in _OF_NODES) != of_node or is_missing(value):
                continue
            unit = means.unit or (None if means.vague else self.units.get(means.quantity))
            quantity = "latency" if means.quantity == "round trip" else means.quantity
            try:
                if quantity not in values:
                    values[quantity] = _convert(means.quantity, value, key, unit)
                    self.has_round_trips |= means.quantity == "round trip"
            except InputError as error:
                if means.vague and not unit:
                    continue
                rename = f", or call it {key}_{'mbps' if 'bit' in str(error) else 'ms'}"
                problems[quantity] = f"{error}{rename * ('no unit' in str(error))}"
            if quantity != "lengths":
                self.names[key] = None
        for quantity, problem in problems.items():
            if quantity not in values:
                self.problem = self.problem or (line, problem)
        return values


def _slowness(values: dict[str, float]) -> tuple[float, float, float]:
    return values.get("latency", math.inf), -values.get("bandwidth", 0), values.get("loss", 0)


def _convert(quantity: str, value: Any, key: str, unit: str | None) -> float:
    if quantity in ("latency", "jitter", "round trip"):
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

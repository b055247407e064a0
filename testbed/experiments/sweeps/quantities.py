"""What a sweep's measures and settings are: their names for a reader, their units and limits."""

import contextlib
import math
import re
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from subspan.errors import InputError
from subspan.scenario.schema import byte_count
from subspan.units import parse_bit_rate, parse_time

Kind = Literal["", "s", "bytes", "bit/s", "slots", "share"]

_UNITS: dict[Kind, list[tuple[str, float]]] = {
    "s": [("ms", 1e-3), ("s", 1)],
    "bytes": [("bytes", 1), ("KiB", 2**10), ("MiB", 2**20), ("GiB", 2**30)],
    "bit/s": [("bit/s", 1), ("kbit/s", 1e3), ("Mbit/s", 1e6), ("Gbit/s", 1e9)],
    "share": [("%", 0.01)],
}
_READERS: dict[Kind, Callable[[str, str], float]] = {
    "s": parse_time,
    "bytes": byte_count,
    "bit/s": parse_bit_rate,
}
_NAMES = ("node", "nodes", "source", "receivers", "file", "graph")  # these only look like numbers


class Quantity(NamedTuple):
    label: str
    kind: Kind = ""

    def unit(self, largest: float) -> "Unit":
        """The unit that suits values up to `largest`.

        >>> MEASURES["bytes_received"].unit(3e6).title
        'Received by each peer (MiB)'
        """
        units = _UNITS.get(self.kind, [(self.kind, 1)])
        name, size = next((u for u in reversed(units) if u[1] <= largest), units[0])
        return Unit(f"{self.label} ({name})" if name else self.label, name, size)


class Unit(NamedTuple):
    title: str  # of an axis or a column
    name: str
    size: float

    def number(self, value: float) -> str:
        value /= self.size
        return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}" if value else "0"

    def amount(self, value: float) -> str:
        return f"{self.number(value)}{' ' * (self.name not in ('', '%'))}{self.name}"


MEASURES = {
    "seconds_p99": Quantity("Time until 99% have it", "s"),
    "seconds_p50": Quantity("Time until half have it", "s"),
    "seconds_p90": Quantity("Time until 90% have it", "s"),
    "seconds_max": Quantity("Time until all have it", "s"),
    "bound_seconds": Quantity("Least possible time", "s"),
    "bytes_received": Quantity("Received by each peer", "bytes"),
    "duplicates": Quantity("Useless copies received by each peer"),
    "bytes_sent": Quantity("Sent in all", "bytes"),
    "useful_bytes_share": Quantity("Bytes that were useful content", "share"),
    "mean_collection_time": Quantity("Mean collection time", "slots"),
    "slots": Quantity("Length of the run", "slots"),
    "packets": Quantity("Packets delivered"),
    "useful_share": Quantity("Packets that were useful", "share"),
    "complete_share": Quantity("Peers that got it", "share"),
    "rewirings": Quantity("Changes of neighbour"),
    "links_moved": Quantity("Links moved"),
    "attackers_found": Quantity("Attackers found"),
    "attackers_missed": Quantity("Attackers missed"),
    "evicted": Quantity("Peers evicted"),
    "links_right_share": Quantity("Links inferred rightly", "share"),
    "links_wrong": Quantity("Links inferred wrongly"),
}


def as_number(key: str, text: str) -> tuple[float, Kind] | None:
    """A setting's value in seconds, bytes or bits a second, unless it is no number.

    >>> as_number("network.latency", "20 ms"), as_number("content.size", "1 KiB")
    ((0.02, 's'), (1024, 'bytes'))
    >>> as_number("content.packets", "8"), as_number("attacker.node", "8")
    ((8, ''), None)
    >>> as_number("fault.rate", "10%")
    (0.1, '')
    """
    text = text.strip("\"'")
    if key.rpartition(".")[2] in _NAMES:
        return None
    for read in (int, float):
        with contextlib.suppress(ValueError):
            if math.isfinite(number := read(text)):
                return number, "bytes" if key.endswith("size") else ""
    if percent := re.fullmatch(r"(\d+(?:\.\d+)?) ?%", text):
        return float(f"{percent[1]}e-2"), ""
    if key.endswith(("upload", "download", "bandwidth")):  # where "10 m" is no time
        kinds: Sequence[Kind] = ["bit/s"]
    else:
        kinds = ["bytes"] if key.endswith("size") else list(_READERS)
    for kind in kinds:
        with contextlib.suppress(InputError):
            return _READERS[kind](text, key), kind
    return None


def as_numbers(key: str, values: Sequence[str]) -> tuple[dict[str, float], Kind] | None:
    """All the values of a key, if they lie on one scale."""
    read = {text: number for text in values if (number := as_number(key, text))}
    kinds = {kind for value, kind in read.values() if value or kind} or {""}
    if len(read) < len(set(values)) or len(kinds) > 1:
        return None
    return {text: value for text, (value, _) in read.items()}, kinds.pop()

"""Latency, bandwidth and the like, as a file gives them for its links and nodes.

A run in slots needs none of these, so a value that cannot be read does not stop the reading. It is
kept as a problem, for those who do need them.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from subspan.errors import InputError
from subspan.network.columns import Columns
from subspan.network.numbers import exact, is_missing, is_number, is_quantity
from subspan.network.physical import Link
from subspan.network.quantities import Meaning, convert, meaning

_OF_NODES = ("upload", "download")
_NO_QUANTITIES = ("source", "target", "id", "key", "label", "name")
_USUAL_UNITS = {"loss": "pct", "bandwidth": "mbps", "upload": "mbps", "download": "mbps"}


class Bare(NamedTuple):
    """A column or attribute with numbers that have no unit of their own."""

    key: str
    unit: str | None  # from its name, the user or the format
    told: bool  # by the user


class Attributes:
    """What a file says of its links and nodes, in seconds, bits a second and kilometres."""

    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self.units: dict[str, str] = {}  # of a quantity's bare numbers, where the format fixes it
        self.of_links: dict[Link, dict[str, float]] = {}
        self.of_nodes: dict[str, dict[str, float]] = {}
        self.names: dict[str, None] = {}  # as the file spells them
        self.unused: dict[str, None] = {}  # of links: those with numbers that were not read
        self.bare: dict[str, Bare] = {}  # by field
        self.inexact: tuple[str, str] | None = None  # the first such as <1, and how it was read
        self.problem: tuple[int | None, str] | None = None  # the first, with its line
        self.has_round_trips = False
        self._implied: set[Link] = set()
        self._ranked: dict[tuple[str, ...], list[tuple[str, Meaning | None]]] = {}

    def meaning_of(self, key: str) -> Meaning | None:
        return meaning(self.columns.renamed(key) or key)

    def unit_of(self, means: Meaning) -> str | None:
        return means.unit or (None if means.vague else self.units.get(means.quantity))

    def ranked(self, keys: tuple[str, ...]) -> list[tuple[str, Meaning | None]]:
        """Of two keys for one quantity, the user's choice comes first, and a vague latency last."""

        def rank(key: str) -> tuple[bool, bool]:
            means = meaning(key)
            is_loose = means is not None and means.vague and means.field == "latency"
            return key.strip().lower() not in self.columns.renames, is_loose

        if keys not in self._ranked:
            self._ranked[keys] = [(key, self.meaning_of(key)) for key in sorted(keys, key=rank)]
        return self._ranked[keys]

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
        for key, means in self.ranked(tuple(found)):
            value = found[key]
            if means and (means.quantity in _OF_NODES) == of_node and means.field not in values:
                if is_missing(value):
                    continue
                try:
                    values[means.field] = self._convert(key, means, value)
                except InputError as error:
                    if self.unit_of(means) or not means.vague:
                        problems[means.field] = f"{error}{self._remedy(key, means, value)}"
                if means.field in values or means.field in problems:
                    self.names[key] = None
                    continue
            if not (of_node or key in self.unused or key.lower() in _NO_QUANTITIES):
                self.unused |= {key: None} if is_quantity(value) else {}
        for field, problem in problems.items():
            if field not in values:
                self.problem = self.problem or (line, problem)
        return values

    def _convert(self, key: str, means: Meaning, value: Any) -> float:
        if isinstance(value, str) and (plain := exact(value)) != value:
            self.inexact, value = self.inexact or (value, plain), plain
        unit = self.unit_of(means)
        converted = convert(means.quantity, value, key, unit)
        self.has_round_trips |= means.quantity == "round trip"
        if converted and means.field not in self.bare and is_number(value):
            self.bare[means.field] = Bare(key, unit, self.columns.renamed(key) is not None)
        return converted

    def _remedy(self, key: str, means: Meaning, value: Any) -> str:
        if self.unit_of(means) or not is_number(value) or str(value).startswith("-"):
            return ""
        name = f"{key}_{_USUAL_UNITS.get(means.field, 'ms')}"
        return f", or call it {name}, in the file or by {self.columns.advice(f'{key}={name}')}"


def _slowness(values: dict[str, float]) -> tuple[float, float, float]:
    return values.get("latency", math.inf), -values.get("bandwidth", 0), values.get("loss", 0)

"""A graph as a reader or generator finds it. The rules that all formats share are kept here."""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from subspan.errors import InputError, suggestion
from subspan.network.physical import Link, PhysicalLink

MAX_EDGES = 10_000_000
MAX_NESTING = 100
MAX_NAME = 1024

_COORDINATES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))


class Draft:
    def __init__(self, name: str, *, directed: bool = False, rate_from: str | None = None) -> None:
        self.name = name
        self.directed = directed  # for formats that do not say
        self.rate_key = (rate_from or "rate").strip().lower()
        self.nodes: dict[str, str] = {}  # each name to itself, so that links share the strings
        self.links: dict[Link, float] = {}
        self.labels: dict[str, str] = {}
        self.positions: dict[str, tuple[float, float]] = {}
        self.clusters: list[list[str]] = []
        self.physical: list[PhysicalLink] = []
        self.assigned = False
        self.notices: list[str] = []
        self.edge_keys: set[str] = set()
        self._rate_from = rate_from
        self._declared: set[str] = set()
        self._marks: set[str] = set()
        self._edges = self._rated = self._repeats = self._loops = 0

    def error(self, line: int | None, problem: str) -> InputError:
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {problem}")

    def node(self, name: str, line: int | None = None) -> str:
        known = self.nodes.get(name)
        if known is None:
            if not 0 < len(name) <= MAX_NAME:
                raise self.error(line, f"a node's name must have from 1 to {MAX_NAME} characters")
            if not name.isascii():
                if re.search("[\ud800-\udfff]", name):
                    raise self.error(line, f"the name {name!a} is not valid Unicode")
                name = same_looking(name)
            known = self.nodes.setdefault(name, name)
        return known

    def declare(self, name: str, attributes: Mapping[str, Any], line: int | None = None) -> None:
        """A node in a format that lists each once."""
        if name in self._declared:
            raise self.error(line, f"two nodes have the id {name!r}")
        self._declared.add(name)
        self.describe(name, attributes, line)

    def describe(self, name: str, attributes: Mapping[str, Any], line: int | None = None) -> None:
        name = self.node(name, line)
        found = {key.strip().lower(): value for key, value in attributes.items()}
        label = found.get("label", found.get("name"))
        if isinstance(label, str | int) and (text := str(label).strip()):
            self.labels[name] = text.encode(errors="replace").decode()[:MAX_NAME]
        pairs = [(found.get(x), found.get(y)) for x, y in _COORDINATES]
        if isinstance(pos := found.get("pos"), list) and len(pos) == 2:
            pairs.append((pos[0], pos[1]))
        for x, y in pairs:
            longitude, latitude = to_number(x), to_number(y)
            if abs(longitude) <= 360 and abs(latitude) <= 90:
                self.positions[name] = longitude, latitude

    def edge_with(
        self, u: str, v: str, directed: bool, attributes: Mapping[str, Any], line: int | None = None
    ) -> None:
        found = {key.strip().lower(): value for key, value in attributes.items()}
        self.edge_keys.update(attributes)
        self.edge(u, v, directed, found.get(self.rate_key), line)

    def edge(
        self, u: str, v: str, directed: bool, rate: Any = None, line: int | None = None
    ) -> None:
        self.make_room(1, line)
        self._edges += 1
        u, v = self.node(u, line), self.node(v, line)
        capacity = 1.0 if rate is None or rate == "" else self._rate(rate, line)
        if u == v:
            self._loops += 1
            return
        links = self.links
        self._repeats += (u, v) in links
        links[u, v] = max(capacity, links.get((u, v), capacity))
        if not directed:
            links[v, u] = max(capacity, links.get((v, u), capacity))

    def make_room(self, edges: int, line: int | None) -> None:
        if self._edges + edges > MAX_EDGES:
            raise self.error(line, f"over the limit of {MAX_EDGES:,} edges")

    def check_nesting(self, depth: int, line: int | None) -> None:
        if depth > MAX_NESTING:
            raise self.error(line, f"nested more than {MAX_NESTING} deep")

    def finish(self) -> None:
        """Refuse what cannot be the graph that was meant, and say what was changed."""
        if not self.nodes:
            raise self.error(None, "there are no nodes in it")
        if self._rate_from is not None and not self._rated:
            known = sorted(self.edge_keys)
            hint = suggestion(self._rate_from, known) or f"; it has {', '.join(known) or 'none'}"
            raise self.error(None, f"no edge has a column or attribute {self._rate_from!r}{hint}")
        undeclared = len(self.nodes) - len(self._declared) if self._declared else 0
        unrated = self._edges - self._rated if self._rated else 0
        for count, what in (
            (self._repeats, "parallel or repeated edges merged"),
            (self._loops, "self-loops dropped"),
            (undeclared, "nodes added that only edges name"),
            (unrated, f"edges with no {self.rate_key}, taken as 1"),
        ):
            if count:
                self.notices.append(f"{what}: {count}")
        if not self._declared and (twins := self._near_twins()):
            self.notices.append(f"{twins[0]!r} and {twins[1]!r} are two nodes; is one a slip?")

    def _near_twins(self) -> tuple[str, str] | None:
        """Two names that differ only in case, a full stop, or the spelling of a number."""
        seen: dict[str | float, str] = {}
        for name in self.nodes:
            plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
            key = float(plain) if re.fullmatch(r"[0-9]{1,15}(\.0*)?(e\+0\d)?", plain) else plain
            if seen.setdefault(key, name) != name:
                return seen[key], name
        return None

    def _rate(self, value: Any, line: int | None) -> float:
        if isinstance(value, str) and re.fullmatch(r"\s*[1-9]\d{0,2},\d{3}\s*", value):
            raise self.error(
                line, f"the rate {value!r} may be a decimal or thousands: drop the comma"
            )
        if isinstance(value, str):
            self._marks.update(mark for mark in ".," if mark in value)
            if len(self._marks) > 1:
                raise self.error(line, "rates have both points and commas: one may mark thousands")
        rate = to_number(value)
        if not 0 < rate <= 1e18:
            raise self.error(
                line, f"the {self.rate_key} {str(value)[:40]!r} is not a number above 0"
            )
        self._rated += 1
        return rate


def same_looking(name: str) -> str:
    """One spelling for names that nobody could tell apart on a screen."""
    return unicodedata.normalize("NFC", name).replace("\xa0", " ")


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

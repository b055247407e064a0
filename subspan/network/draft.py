"""A graph as a reader or generator finds it. The rules that all formats share are kept here."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from subspan.errors import InputError, suggestion
from subspan.network.attributes import Attributes
from subspan.network.columns import Columns
from subspan.network.numbers import is_number, to_number
from subspan.network.physical import Link, PhysicalLink
from subspan.network.rates import Rates

MAX_EDGES = 10_000_000
MAX_NODES = 1_000_000  # that a count alone can ask for
MAX_NESTING = 100
MAX_NAME = 1024

_COORDINATES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))
_MARKUP = re.compile(r"\*\*|</?\w+>|&nbsp;|\x1b\[\d*m")
_DIRECTION_KEYS = frozenset(("directed", "direction", "bidirectional", "oneway"))


class Draft:
    def __init__(
        self,
        name: str,
        *,
        directed: bool = False,
        rate_from: str | None = None,
        columns: Columns | None = None,
    ) -> None:
        self.name = name
        self.directed = directed  # for formats that do not say
        self.attributes = Attributes(columns or Columns())
        self.columns = self.attributes.columns.names
        self.rate_key = (rate_from or "rate").strip().lower()
        self.nodes: dict[str, str] = {}  # each name to itself, so that links share the strings
        self.links: dict[Link, float] = {}
        self.labels: dict[str, str] = {}
        self.positions: dict[str, tuple[float, float]] = {}
        self.kinds: dict[str, str] = {}  # a node's `type`
        self.clusters: list[list[str]] = []
        self.physical: list[PhysicalLink] = []
        self.assigned = False
        self.is_table = False  # so the way back is only implied, and a later row may state it
        self.measured: bool | None = None  # each link is a whole path; None if the format is mute
        self.shares: dict[str, float] = {}  # of the peers, at each node
        self.spread = 0.0
        self.notices: list[str] = []
        self.remarks: list[str] = []  # the text around a table, the nearest first
        self.edge_keys: set[str] = set()
        self._rate_from = rate_from
        self._rates = Rates(self.rate_key)
        self._declared: set[str] = set()
        self._off_the_globe: set[str] = set()
        self._distances: dict[Link, float] = {}
        self.edge_count = self._repeats = self._loops = 0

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

    def numbered_nodes(self, first: int, count: int, line: int | None) -> None:
        """The nodes of a file that gives only how many there are."""
        if count > MAX_NODES:
            raise self.error(line, f"a count of {count:,} nodes is over the limit of {MAX_NODES:,}")
        for number in range(first, first + count):
            self.node(str(number))

    def declare(self, name: str, attributes: Mapping[str, Any], line: int | None = None) -> None:
        """A node in a format that lists each once."""
        if name in self._declared:
            raise self.error(line, f"two nodes have the id {name!r}")
        self._declared.add(name)
        self.describe(name, attributes, line)

    def describe(self, name: str, attributes: Mapping[str, Any], line: int | None = None) -> None:
        name = self.node(name, line)
        self.attributes.read_node(name, attributes, line)
        found = {key.strip().lower(): value for key, value in attributes.items()}
        label = found.get("label", found.get("name", found.get("alias")))
        if isinstance(label, str | int) and (text := str(label).strip()):
            self.labels[name] = text.encode(errors="replace").decode()[:MAX_NAME]
        if isinstance(kind := found.get("type"), str):
            self.kinds[name] = kind
        pairs = [(found.get(x), found.get(y)) for x, y in _COORDINATES]
        if isinstance(pos := found.get("pos"), list) and len(pos) == 2:
            pairs.append((pos[0], pos[1]))
        for x, y in pairs:
            longitude, latitude = to_number(x), to_number(y)
            if abs(longitude) <= 360 and abs(latitude) <= 90:
                self.positions[name] = longitude, latitude
            elif is_number(x) and is_number(y):
                self._off_the_globe.add(name)

    def edge_with(
        self, u: str, v: str, directed: bool, attributes: Mapping[str, Any], line: int | None = None
    ) -> None:
        found = {key.strip().lower(): value for key, value in attributes.items()}
        self.edge_keys.update(attributes)
        self.edge(u, v, directed, found.get(self.rate_key), line)
        u, v = self.node(u), self.node(v)
        if values := self.attributes.read_link(attributes, line):
            self.attributes.give((u, v), values)
            if not directed:
                self.attributes.give((v, u), values, implied=self.is_table)
        if (distance := to_number(found.get("dist"))) >= 0:
            for link in [(u, v)] if directed else [(u, v), (v, u)]:
                self._distances[link] = min(distance, self._distances.get(link, distance))

    def edge(
        self, u: str, v: str, directed: bool, rate: Any = None, line: int | None = None
    ) -> None:
        self.make_room(1, line)
        self.edge_count += 1
        u, v = self.node(u, line), self.node(v, line)
        capacity = 1.0 if rate is None or rate == "" else self._rate(u, v, directed, rate, line)
        if u == v:
            self._loops += 1
            return
        links = self.links
        self._repeats += (u, v) in links
        links[u, v] = max(capacity, links.get((u, v), capacity))
        if not directed:
            links[v, u] = max(capacity, links.get((v, u), capacity))

    def make_room(self, edges: int, line: int | None) -> None:
        if self.edge_count + edges > MAX_EDGES:
            raise self.error(line, f"over the limit of {MAX_EDGES:,} edges")

    def check_nesting(self, depth: int, line: int | None) -> None:
        if depth > MAX_NESTING:
            raise self.error(line, f"nested more than {MAX_NESTING} deep")

    def finish(self, scale: float = 1.0, *, as_underlay: bool = False) -> None:
        """Refuse what cannot be the graph that was meant, and say what was changed."""
        if not self.nodes:
            raise self.error(None, "there are no nodes in it")
        if self._rate_from is not None and not self._rates.count:
            known = sorted(self.edge_keys)
            hint = suggestion(self._rate_from, known) or f"; it has {', '.join(known) or 'none'}"
            raise self.error(None, f"no edge has a column or attribute {self._rate_from!r}{hint}")
        for name in self.attributes.columns.unapplied():
            keys = ", ".join(sorted(self.edge_keys))[:200] or "none"
            raise self.error(
                None,
                f"--columns ({self.attributes.columns.table}.columns) has {name!r}, which fits no "
                f"column or attribute of the edges; they have {keys}",
            )
        undeclared = len(self.nodes) - len(self._declared) if self._declared else 0
        for count, what in (
            (self._repeats, "parallel or repeated edges merged"),
            (0 if as_underlay else self._loops, "self-loops dropped"),
            (undeclared, "nodes added that only edges name"),
        ):
            if count:
                self.notices.append(f"{what}: {count}")
        if not as_underlay:
            self.notices += self._rates.settle(self.links, self.edge_count, scale)
        for key in sorted(key for key in self.edge_keys if key.lower() in _DIRECTION_KEYS):
            self.notices.append(f"the edges' {key!r} is not followed: see topology.directed")
        if not self._declared and (twins := self._near_twins()):
            self.notices.append(f"{twins[0]!r} and {twins[1]!r} are two nodes; is one a slip?")
        if inexact := self.attributes.inexact:
            self.notices.append(
                "inexact values are taken at their number: {!r} as {}".format(*inexact)
            )
        self._settle_geography()

    def _settle_geography(self) -> None:
        """Coordinates may be a drawing's. Between places on Earth, `dist` is TopoHub's, in km."""
        if 10 * len(self._off_the_globe) > len(self.positions):
            self.positions.clear()
        of_links = self.attributes.of_links
        for link, distance in self._distances.items():
            if link[0] in self.positions and link[1] in self.positions:
                of_links[link] = {"lengths": distance} | of_links.get(link, {})
                self.attributes.unused.pop("dist", None)

    def _near_twins(self) -> tuple[str, str] | None:
        """Two names that differ only in case, markup, a full stop, or the spelling of a number."""
        seen: dict[str | float, str] = {}
        for name in self.nodes:
            plain = unicodedata.normalize("NFKC", _MARKUP.sub("", name)).casefold().rstrip(".")
            key = float(plain) if re.fullmatch(r"[0-9]{1,15}(\.0*)?(e\+0\d)?", plain) else plain
            if seen.setdefault(key, name) != name:
                return seen[key], name
        return None

    def _rate(self, u: str, v: str, directed: bool, value: Any, line: int | None) -> float:
        try:
            rate = self._rates.read(value)
        except InputError as error:
            raise self.error(line, str(error)) from None
        stated = self._rates.stated
        for link in [] if u == v else [(u, v)] if directed else [(u, v), (v, u)]:
            stated[link] = max(rate, stated.get(link, rate))
        return rate


def same_looking(name: str) -> str:
    """One spelling for names that nobody could tell apart on a screen."""
    return unicodedata.normalize("NFC", name).replace("\xa0", " ")

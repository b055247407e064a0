"""A graph that is ready to run, and one that lies under a run."""

import math
from dataclasses import dataclass, field
from functools import cached_property

from subspan.errors import InputError, suggestion
from subspan.network.draft import same_looking
from subspan.network.physical import Link, PhysicalLink

_EARTH_RADIUS = 6371.0  # km


@dataclass(frozen=True, kw_only=True)
class Properties:
    """What a graph's file says of the real network. What it does not say has no entry.

    A self-loop is no link, but keeps its entries, under (node, node): they hold within that node.
    """

    latency: dict[Link, float] = field(default_factory=dict)  # seconds, one way
    jitter: dict[Link, float] = field(default_factory=dict)  # seconds
    bandwidth: dict[Link, float] = field(default_factory=dict)  # bit/s
    loss: dict[Link, float] = field(default_factory=dict)  # the chance of losing a packet
    lengths: dict[Link, float] = field(default_factory=dict)  # km
    upload: dict[str, float] = field(default_factory=dict)  # bit/s, of each host at the node
    download: dict[str, float] = field(default_factory=dict)
    positions: dict[str, tuple[float, float]]  # longitude and latitude
    unused: str | None = None  # names the links' other numbers, and how to use them
    doubt: str | None = None  # says why the unit of the latencies seems wrong

    def kilometres(self, link: Link) -> float | None:
        """The file's length, else the great circle between the ends, else None."""
        if link in self.lengths:
            return self.lengths[link]
        if not all(end in self.positions for end in link):
            return None
        x1, y1, x2, y2 = (math.radians(angle) for end in link for angle in self.positions[end])
        across = math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
        half_chord = math.sqrt(math.sin((y2 - y1) / 2) ** 2 + across)
        return 2 * _EARTH_RADIUS * math.asin(min(1.0, half_chord))


@dataclass(frozen=True)
class Underlay(Properties):
    """A whole graph, as the routers and cables that peers attach to."""

    name: str
    nodes: list[str]
    links: list[Link]  # a two-way graph has both directions
    sites: list[str]  # where peers belong: a backbone's cities, and else every node
    parts: list[list[str]]  # joined either way, the largest first
    labels: dict[str, str]
    notices: list[str]
    measured: bool = False  # each link is the whole path between its ends, and no cable
    shares: dict[str, float] = field(default_factory=dict)  # of the peers, at each site
    spread: float = 0.0  # each pair of peers has a factor on its latency, within this much of 1

    def resolve(self, name: str) -> str:
        """The id of the node with this id, or else with this label."""
        return find_node(name, self.nodes, self.labels, self.name)


@dataclass(frozen=True)
class Topology(Properties):
    """The part of a graph that its source can reach. The three counts are of the whole graph."""

    name: str
    nodes: list[str]
    source: str
    links: dict[Link, float]  # capacities in packets a slot; a two-way graph has both directions
    two_way: bool
    acyclic: bool
    labels: dict[str, str]
    clusters: list[list[str]]
    assigned: bool  # it has no links yet: the registrar picks them
    physical: list[PhysicalLink]
    set_aside: list[str]
    notices: list[str]
    node_count: int
    pair_count: int  # joined either way, self-loops aside
    component_count: int
    ignored: list[str] = field(default_factory=list)  # attributes that a run in slots cannot use

    def resolve(self, name: str) -> str:
        """The id of the node with this id, or else with this label."""
        if name in self._ids:
            return name
        node = find_node(name, [*self.nodes, *self.set_aside], self.labels, self.name)
        if node not in self._ids:
            raise InputError(f"node {name!r} was set aside, as the source cannot reach it")
        return node

    @cached_property
    def _ids(self) -> frozenset[str]:
        return frozenset(self.nodes)


def find_node(name: str, nodes: list[str], labels: dict[str, str], graph: str) -> str:
    name = same_looking(name)
    if name in nodes:
        return name
    labelled = [node for node, label in labels.items() if same_looking(label) == name]
    if not labelled:  # a table may spell a place in two ways, and the user pick either
        alike = [node for node in nodes if node.casefold() == name.casefold()]
        labelled = alike if len(alike) == 1 else []
    if len(labelled) > 1:
        ids = ", ".join(labelled[:8])
        raise InputError(f"{len(labelled)} nodes have the label {name!r}: use an id ({ids})")
    if not labelled:
        hint = suggestion(name, [*nodes[:20_000], *labels.values()])
        raise InputError(f"{graph} has no node {name!r}{hint}")
    return labelled[0]

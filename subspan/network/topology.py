"""A graph that is ready to run."""

from dataclasses import dataclass
from functools import cached_property

from subspan.errors import InputError, suggestion
from subspan.network.draft import same_looking
from subspan.network.physical import Link, PhysicalLink


@dataclass(frozen=True)
class Topology:
    """The part of a graph that its source can reach. The three counts are of the whole graph."""

    name: str
    nodes: list[str]
    source: str
    links: dict[Link, float]  # capacities in packets a slot; a two-way graph has both directions
    two_way: bool
    acyclic: bool
    labels: dict[str, str]
    positions: dict[str, tuple[float, float]]  # longitude and latitude
    clusters: list[list[str]]
    assigned: bool  # it has no links yet: the registrar picks them
    physical: list[PhysicalLink]
    set_aside: list[str]
    notices: list[str]
    node_count: int
    pair_count: int  # joined either way, self-loops aside
    component_count: int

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
    if len(labelled) > 1:
        ids = ", ".join(labelled[:8])
        raise InputError(f"{len(labelled)} nodes have the label {name!r}: use an id ({ids})")
    if not labelled:
        hint = suggestion(name, [*nodes[:20_000], *labels.values()])
        raise InputError(f"{graph} has no node {name!r}{hint}")
    return labelled[0]

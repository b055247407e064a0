"""Location from the topology and the trusted receivers alone (the paper's Lemma 8).

Pollution began on an edge that leads to a bad link of a receiver and to none of the clean ones. One
corrupted edge lies on the paths to all the bad links; several lie anywhere on the paths to any.
One breadth-first search for each link of a receiver.
"""

from collections.abc import Collection
from dataclasses import dataclass

import networkx as nx

from controller.attack.errors import Link, RoundErrors

Edge = tuple[str, str]


@dataclass(frozen=True)
class Candidates:
    bad: list[Link]
    one_edge: set[Edge]
    several_edges: set[Edge]
    proven: bool  # one node sent all that is bad, and was itself clean at the time

    @property
    def suspects(self) -> list[str]:
        return sorted({sender for sender, _ in self.several_edges})


def from_receivers(
    round_errors: RoundErrors, source: str, receivers: Collection[str]
) -> Candidates | None:
    seen = [link for link in round_errors.links if link.receiver in receivers]
    bad = [link for link in seen if link.polluted and link.sender not in (source, *receivers)]
    if not bad:
        return None
    graph: nx.DiGraph[str] = nx.DiGraph(round_errors.topology)
    graph.add_edges_from((link.sender, link.receiver) for link in seen)
    graph.remove_edges_from(list(graph.in_edges(source)) if source in graph else [])
    latest = max(link.sent[link.high] for link in bad)
    clean = {(link.sender, link.receiver): max(link.sent) for link in seen if _is_clean(link)}
    # A clean link clears an edge only if pollution from there had time to show on it.
    cleared = {
        edge
        for link, last in clean.items()
        for edge, hops in _paths_to(graph, link).items()
        if last >= latest + hops
    }
    cleared |= {edge for edge in graph.edges if edge[0] == source or edge[0] in receivers}
    own = {(link.sender, link.receiver) for link in bad}
    paths = [_paths_to(graph, edge).keys() - (cleared - own) for edge in sorted(own)]
    several = set.union(*paths)
    senders = {sender for sender, _ in several}
    witnessed = any(sender in senders and last > latest for (sender, _), last in clean.items())
    fed_by_source = all(set(graph.predecessors(sender)) == {source} for sender in senders)
    proven = len(senders) == 1 and (witnessed or fed_by_source)
    return Candidates(bad, set.intersection(*paths), several, proven)


def _is_clean(link: Link) -> bool:
    return bool(link.sent) and not link.polluted


def _paths_to(graph: "nx.DiGraph[str]", last: Edge) -> dict[Edge, int]:
    """The paper's P_e, each edge with the hops from it to e."""
    distances = nx.single_source_shortest_path_length(graph.reverse(copy=False), last[0])
    edges = {edge: hops + 1 for node, hops in distances.items() for edge in graph.in_edges(node)}
    return edges | {last: 0}

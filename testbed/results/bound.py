"""A time before which no scheme, coded or not, could have had the file at every one of some peers.

It is the greatest of several bounds, over every link that the run ever had:

- A peer whose least latency from the source is L, behind a cut of c bit/s, needs L + size / c.
  Cuts are of links and hosts' limits, and also of the underlay.
- All copies together need their size over the sum of all uploads.
"""

import math
from collections.abc import Collection, Hashable
from functools import cache

import networkx as nx

from subspan.network.physical import Link
from subspan.scenario.paths import Paths

_EXACT_CUTS = 64  # peers for which a max-flow is worth its time, in a small swarm
_EXACT_LINKS = 20_000  # links times max-flows, in a large one


def bound_seconds(
    paths: Paths, links: Collection[Link], source: str, peers: Collection[str], size: int
) -> float:
    overlay: nx.DiGraph[str] = nx.DiGraph()
    overlay.add_node(source)
    overlay.add_weighted_edges_from((*link, paths.between(*link).latency) for link in links)
    latency = nx.single_source_dijkstra_path_length(overlay, source)
    reached = [name for name in peers if name in latency]
    if not reached:
        return 0.0
    bits, hosts = 8 * size, paths.hosts
    supply = min(hosts[source].upload, sum(paths.peak(source, other) for other in overlay[source]))

    def by_its_own_links(name: str) -> float:
        intake = sum(paths.peak(other, name) for other in overlay.predecessors(name))
        return float(latency[name] + bits / min(supply, intake, hosts[name].download))

    reached.sort(key=by_its_own_links, reverse=True)
    bounds = [by_its_own_links(reached[0])]
    count = max(4, min(_EXACT_CUTS, _EXACT_LINKS // len(links)))
    sample = reached[:: math.ceil(len(reached) / count)]
    narrowest = min(paths.peak(*link) for link in links)  # no cut is smaller
    cuts, cables = cache(lambda: _Cuts(_cut_graph(paths, links))), _Cuts(_cable_graph(paths))
    for name in sample:
        if latency[name] + bits / narrowest <= max(bounds):
            continue
        cut = cuts().between((source, "got"), (name, "got"))
        if hosts[source].site != hosts[name].site:
            cut = min(cut, cables.between(hosts[source].site, hosts[name].site))
        bounds.append(latency[name] + bits / cut)
    uploads = sum(hosts[name].upload for name in overlay if overlay.out_degree(name))
    bounds.append(min(latency[name] for name in reached) + bits * len(reached) / uploads)
    return max(bounds)


def _cut_graph(paths: Paths, links: Collection[Link]) -> "nx.DiGraph[Hashable]":
    """Each host is two edges in a row, its download and then its upload."""
    graph: nx.DiGraph[Hashable] = nx.DiGraph()
    for name, host in paths.hosts.items():
        _add(graph, (name, "in"), (name, "got"), host.download)
        _add(graph, (name, "got"), (name, "out"), host.upload)
    for sender, receiver in links:
        _add(graph, (sender, "out"), (receiver, "in"), paths.peak(sender, receiver))
    return graph


def _cable_graph(paths: Paths) -> "nx.DiGraph[Hashable]":
    """Empty if no cable has a limit."""
    cables = paths.underlay.links if paths.underlay else []
    graph: nx.DiGraph[Hashable] = nx.DiGraph()
    for cable in cables if any(paths.capacity(each) < math.inf for each in cables) else ():
        _add(graph, *cable, paths.capacity(cable))
    return graph


def _add(graph: "nx.DiGraph[Hashable]", tail: Hashable, head: Hashable, capacity: float) -> None:
    """Whole numbers, which max-flow needs to be exact. An edge with no capacity has no limit."""
    graph.add_edge(
        tail, head, **({} if capacity == math.inf else {"capacity": math.ceil(capacity)})
    )


class _Cuts:
    """One residual graph serves all its max-flows: building it takes longer than they do."""

    def __init__(self, graph: "nx.DiGraph[Hashable]") -> None:
        self._graph = graph
        self._residual = nx.flow.build_residual_network(graph, "capacity")

    def between(self, origin: Hashable, destination: Hashable) -> float:
        if origin not in self._graph:
            return math.inf
        try:
            flow = nx.flow.edmonds_karp(self._graph, origin, destination, residual=self._residual)
        except nx.NetworkXUnbounded:
            return math.inf
        return float(flow.graph["flow_value"] or math.inf)

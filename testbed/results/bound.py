"""A time before which no scheme, coded or not, could have had the file at every one of some peers.

It is the greatest of several bounds, over every link that the run ever had:

- A peer whose least latency from the source is L, behind a cut of c bit/s, needs L + size / c.
  Cuts are of links and hosts' limits, and also of the underlay.
- All copies together need their size over the sum of all uploads.
"""

import math
from collections.abc import Collection, Hashable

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
    cut_graph, cables = _cut_graph(paths, links), _cable_graph(paths)
    for name in sample:
        cut = _min_cut(cut_graph, (source, "got"), (name, "got"))
        if cables is not None and hosts[source].site != hosts[name].site:
            cut = min(cut, _min_cut(cables, hosts[source].site, hosts[name].site))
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


def _cable_graph(paths: Paths) -> "nx.DiGraph[Hashable] | None":
    cables = paths.underlay.links if paths.underlay else []
    if all(paths.capacity(cable) == math.inf for cable in cables):
        return None
    graph: nx.DiGraph[Hashable] = nx.DiGraph()
    for cable in cables:
        _add(graph, *cable, paths.capacity(cable))
    return graph


def _add(graph: "nx.DiGraph[Hashable]", tail: Hashable, head: Hashable, capacity: float) -> None:
    """Whole numbers, which max-flow needs to be exact. An edge with no capacity has no limit."""
    graph.add_edge(
        tail, head, **({} if capacity == math.inf else {"capacity": math.ceil(capacity)})
    )


def _min_cut(graph: "nx.DiGraph[Hashable]", origin: Hashable, destination: Hashable) -> float:
    try:
        flow = nx.maximum_flow_value(graph, origin, destination, flow_func=nx.flow.edmonds_karp)
    except nx.NetworkXUnbounded:
        return math.inf
    return float(flow or math.inf)

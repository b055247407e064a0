"""Min-cuts from the source, and link rates that respect them."""

import math
from collections.abc import Iterable, Mapping

import networkx as nx
from networkx.algorithms.flow import build_residual_network, edmonds_karp

from subspan.network.physical import Link


def capacity_graph(links: Mapping[Link, float]) -> "nx.DiGraph[str]":
    return nx.DiGraph([(u, v, {"capacity": capacity}) for (u, v), capacity in links.items()])


def min_cuts(
    links: Mapping[Link, float], source: str, only: Iterable[str] | None = None
) -> dict[str, float]:
    """c_v for each node that the source reaches, or `only` for some. At most one max-flow each.

    >>> min_cuts({("S", "A"): 1, ("S", "B"): 2, ("A", "B"): 3}, "S")
    {'A': 1, 'B': 3}
    """
    graph = capacity_graph(links)
    if source not in graph:
        return {}
    wanted = graph.nodes if only is None else set(only)
    residual = build_residual_network(graph, "capacity")
    supply = sum(links[link] for link in graph.out_edges(source))
    cuts = {source: math.inf}
    for parent, node in nx.bfs_edges(graph, source):
        if node not in wanted:
            continue
        if graph.in_degree(node) == 1 and parent in cuts:
            cuts[node] = min(cuts[parent], links[parent, node])
            continue
        most = min(supply, sum(links[link] for link in graph.in_edges(node)))
        flow = edmonds_karp(graph, source, node, residual=residual, cutoff=most)
        cuts[node] = round(flow.graph["flow_value"], 9)
    del cuts[source]
    return cuts


def allocate_rates(links: Mapping[Link, float], source: str) -> dict[Link, float]:
    """The paper's r_e = min(capacity, min-cut of the tail).

    No more than its min-cut can flow through a node, so the cuts are the same afterwards.
    """
    least = min(links.values(), default=0)
    fast = {u for (u, _), capacity in links.items() if capacity > least}  # no cut is below `least`
    cuts = min_cuts(links, source, fast) if fast else {}
    return {(u, v): min(capacity, cuts.get(u, capacity)) for (u, v), capacity in links.items()}

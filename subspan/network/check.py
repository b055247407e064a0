"""What the paper says of a topology before anything runs (Corollary 3 and Theorem 5)."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, islice

import networkx as nx
from msgspec import Struct

from subspan.network.flows import allocate_rates, capacity_graph, min_cuts
from subspan.network.physical import Link
from subspan.network.rates import LEAST_USEFUL, MOST_USEFUL
from subspan.network.topology import Topology

_WORK = 3_000_000  # nodes times links: what max-flows can do in a few seconds
_MOST_PAIRS = 1000


class Check(Struct, frozen=True):
    """The paper's terms hold for acyclic graphs; on others only the min-cuts are given."""

    min_cuts: dict[str, float] = {}
    longest_path: int | None = None
    window: tuple[int, int] | None = None  # the slots that are sure to be in steady state
    least_packets: int | None = None  # the least n for which there is such a slot
    unseparated: list[Link] | None = None  # pairs that Theorem 5 does not tell apart
    warnings: list[str] = []
    left_out: list[str] = []


def check_topology(topology: Topology, packets: int, method: str = "views") -> Check:
    warnings = quick_warnings(topology, packets, method)
    if not topology.links:
        return Check(warnings=warnings)
    source, affordable = topology.source, _WORK // len(topology.links)
    if affordable < len(topology.nodes):
        cuts = (
            min_cuts(topology.links, source, topology.nodes[:affordable]) if affordable > 9 else {}
        )
        left_out = [f"all but {len(cuts)} min-cuts, and what needs them: the graph is too large"]
        return Check(cuts, _longest_path(topology), warnings=warnings, left_out=left_out)
    cuts = min_cuts(topology.links, source)
    if (depth := _longest_path(topology)) is None:
        return Check(cuts, warnings=warnings)
    widest = max(cuts.values())
    first, last = 2 * depth - 1, math.floor(packets / widest) - 1
    graph = capacity_graph(allocate_rates(topology.links, source))
    pairs = list(islice(_unseparated(graph, source, depth), _MOST_PAIRS + 1))
    return Check(
        cuts,
        depth,
        window=(first, last) if first <= last else None,
        least_packets=math.ceil(2 * depth * widest),
        unseparated=sorted(pairs[:_MOST_PAIRS]),
        warnings=warnings,
        left_out=[f"pairs past the first {_MOST_PAIRS}"] * (len(pairs) > _MOST_PAIRS),
    )


def quick_warnings(topology: Topology, packets: int, method: str) -> list[str]:
    """Why a scenario cannot work, and what to change. Cheap enough to precede every run."""
    links = topology.links
    if len(topology.nodes) < 2:
        return [f"the source {topology.source} has nobody to send to: choose another source"]
    warnings = _rate_warnings(links)
    if method == "off":
        return warnings
    fastest = max((rate for (u, _), rate in links.items() if u == topology.source), default=1)
    if packets <= fastest + 1 and len(topology.nodes) > 2:
        warnings.append(
            f"with {packets} packets, peers hold everything before they send, so links cannot be "
            "told apart: raise content.packets"
        )
    is_tree = len(links) == (len(topology.nodes) - 1) * (2 if topology.two_way else 1)
    if method == "tree" and not is_tree:
        warnings.append("this graph is no tree: set inference.method to views")
    elif method in ("tree", "gen") and (is_tree or topology.acyclic):
        hops = nx.single_source_shortest_path_length(capacity_graph(links), topology.source)
        depth = _longest_path(topology) or max(hops.values())
        if packets < (needed := math.ceil(2 * depth * fastest)):
            warnings.append(
                f"no single slot is in steady state everywhere, so {method} needs more views: "
                f"raise content.packets to at least {needed}, or set inference.method to views"
            )
    return warnings


def _rate_warnings(links: dict[Link, float]) -> list[str]:
    least, most = min(links.values(), default=1), max(links.values(), default=1)
    warnings = []
    if most > MOST_USEFUL:
        scale = 10.0 ** -round((math.log10(least) + math.log10(most)) / 2)
        by = f", with a factor of about {scale:g}" * (most * scale <= MOST_USEFUL)
        warnings.append(
            f"rates are packets a slot, and these are huge: scale them by topology.rate{by}"
        )
    if slow := [link for link, rate in links.items() if rate < LEAST_USEFUL]:
        u, v = min(slow, key=links.__getitem__)
        warnings.append(
            f"links that carry under a packet in {1 / LEAST_USEFUL:g} slots: {len(slow)}; "
            f"{u} to {v} has a rate of {least:g}: raise it, or topology.rate"
        )
    return warnings


def _longest_path(topology: Topology) -> int | None:
    return nx.dag_longest_path_length(capacity_graph(topology.links)) if topology.acyclic else None


def _unseparated(graph: "nx.DiGraph[str]", source: str, depth: int) -> Iterator[Link]:
    """Pairs with the same ancestors P at some level, where one can take in more than P gets."""
    ancestors = {node: frozenset([node]) for node in graph}
    for _ in range(depth):
        groups: dict[frozenset[str], list[str]] = defaultdict(list)
        before, ancestors = ancestors, {}
        for node, level in before.items():
            above = frozenset(parent for each in level for parent in graph.pred[each])
            if above and source not in above:  # the source can supply any rate
                ancestors[node] = above
                groups[above].append(node)
        for above, nodes in groups.items():
            if len({before[node] for node in nodes}) < 2:
                continue  # alone, or judged at a lower level
            supply = _cut(graph, frozenset([source]), above)
            greedy = {node for node in nodes if _cut(graph, above, frozenset([node])) > supply}
            for u, v in combinations(nodes, 2) if greedy else ():
                if before[u] != before[v] and (u in greedy or v in greedy):
                    yield u, v


def _cut(graph: "nx.DiGraph[str]", tails: frozenset[str], heads: frozenset[str]) -> float:
    above = set(heads).union(*(nx.ancestors(graph, head) for head in heads))
    part = nx.DiGraph(graph.subgraph(above))
    start, end = "\0start", "\0end"  # edges with no capacity are unlimited
    part.add_edges_from([*((start, tail) for tail in tails), *((head, end) for head in heads)])
    return round(float(nx.maximum_flow_value(part, start, end)), 9)

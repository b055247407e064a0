"""A networkx graph as text, in each format that is read. Libraries write it where they can.

Nodes are 0, 1, ...; edges have `ms` of latency and `mbit` of bandwidth, both whole numbers.
"""

import json
from collections.abc import Callable
from typing import NamedTuple

import networkx as nx
import yaml


class Writer(NamedTuple):
    write: Callable
    directions: tuple = (False, True)  # which it can state
    keeps: tuple = ("latency", "bandwidth")
    keeps_lone_nodes: bool = True
    name: Callable = str  # of node i
    told_direction: bool = False  # by `directed=`


def with_units(graph):
    plain = type(graph)()
    plain.add_nodes_from(graph)
    for u, v, data in graph.edges(data=True):
        plain.add_edge(u, v, latency=f"{data['ms']} ms", bandwidth=f"{data['mbit']}Mbit")
    return plain


def by_networkx(generate):
    return lambda graph: "\n".join(generate(with_units(graph)))


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def edge_rows(graph, pattern, base=0):
    return [
        pattern.format(u=u + base, v=v + base, i=index, **data)
        for index, (u, v, data) in enumerate(graph.edges(data=True))
    ]


def dot(graph):
    kind, arrow = ("digraph", "->") if graph.is_directed() else ("graph", "--")
    rows = edge_rows(graph, "{u} " + arrow + ' {v} [latency="{ms}ms", bandwidth_mbps={mbit}]')
    return lines(kind + " {", *graph, *rows, "}")


def lnd(graph):
    nodes = [{"alias": "same", "pub_key": f"02{node:04x}"} for node in graph]
    edges = [{"node1_pub": f"02{u:04x}", "node2_pub": f"02{v:04x}"} for u, v in graph.edges]
    return json.dumps({"nodes": nodes, "edges": edges})


def numbered_json(graph):
    edges = [
        {"source": u + 1, "target": v + 1, "latency_ms": data["ms"]}
        for u, v, data in graph.edges(data=True)
    ]
    return json.dumps({"nodes": [{"num": node + 1} for node in graph][::-1], "edges": edges})


def shadow(graph):
    inline = by_networkx(nx.generate_gml)(graph)
    return yaml.safe_dump({"network": {"graph": {"type": "gml", "inline": inline}}})


def containerlab(graph):
    links = [
        {"endpoints": [f"r{u}:e{v}", f"r{v}:e{u}"], "vars": data}
        if (u + v) % 2
        else {"type": "veth", "endpoints": [{"node": f"r{u}"}, {"node": f"r{v}"}], "vars": data}
        for u, v, data in with_units(graph).edges(data=True)
    ]
    kind = {"kind": "linux"}  # one object, so it is written with aliases
    nodes = {f"r{node}": kind for node in graph}
    return yaml.safe_dump({"name": "lab", "topology": {"nodes": nodes, "links": links}})


def inet(graph):
    places = (f"{node}\t{node * 37 % 100}\t{node * 91 % 100}" for node in graph)
    return lines(f"{len(graph)} {graph.size()}", *places, *edge_rows(graph, "{u}\t{v}\t{ms}"))


def brite(graph):
    way = "D" if graph.is_directed() else "U"
    return lines(
        f"Topology: ( {len(graph)} Nodes, {graph.size()} Edges )",
        "Model (1 - RTWaxman): 5 5 5",
        f"\nNodes: ( {len(graph)} )",
        *(f"{node} 1 3 3 3 -1 RT_NODE" for node in graph),
        f"\nEdges: ( {graph.size()} )",
        *edge_rows(graph, "{i} {u} {v} 3.0 {ms} {mbit} -1 -1 E_RT " + way),
    )


def repetita(graph):
    arcs = graph.to_directed()
    return lines(
        f"NODES {len(graph)}\nlabel x y",
        *(f"n{node} 0.0 0.0" for node in graph),
        f"\nEDGES {arcs.size()}\nlabel src dest weight bw delay",
        *edge_rows(arcs, "edge_{i} {u} {v} 1 {mbit}000 {ms}000"),
    )


def konect(graph):
    shape = "asym" if graph.is_directed() else "sym"
    return lines(f"% {shape} posweighted", *edge_rows(graph, "{u} {v} {ms}", base=1))


def matrix(graph, cell, labelled):
    rows = [[cell(graph[u][v]) if v in graph[u] else "0" for v in graph] for u in graph]
    if labelled:
        rows = [["ms", *(f"r{v}" for v in graph)], *([f"r{u}", *rows[u]] for u in graph)]
    return lines(*map(",".join, rows))


def from_one(node):
    return str(node + 1)


TWO_WAY = {"directions": (False,)}
LIST = {"keeps_lone_nodes": False, "told_direction": True}
WRITERS = {
    "graphml": Writer(by_networkx(nx.generate_graphml)),
    "gexf": Writer(by_networkx(nx.generate_gexf)),
    "gml": Writer(by_networkx(nx.generate_gml)),
    "pajek": Writer(by_networkx(nx.generate_pajek), name=from_one),
    "dot": Writer(dot),
    "json": Writer(lambda graph: json.dumps(nx.node_link_data(with_units(graph), edges="links"))),
    "json lnd": Writer(lnd, keeps=(), name="02{:04x}".format, **TWO_WAY),
    "json num": Writer(numbered_json, keeps=("latency",), name=from_one, **TWO_WAY),
    "shadow": Writer(shadow),
    "containerlab": Writer(containerlab, name="r{}".format, **TWO_WAY),
    "inet": Writer(inet, keeps=(), **TWO_WAY),
    "brite": Writer(brite),
    "repetita": Writer(repetita),
    "konect": Writer(konect, keeps=(), name=from_one, **LIST),
    "matrix": Writer(
        lambda graph: matrix(graph, lambda data: str(data["ms"]), labelled=True),
        keeps=("latency",),
        name="r{}".format,
        told_direction=True,
    ),
    "matrix bare": Writer(
        lambda graph: matrix(graph, lambda data: "1", labelled=False), keeps=(), told_direction=True
    ),
    "edges": Writer(lambda graph: lines(*edge_rows(graph, "{u} {v}")), keeps=(), **LIST),
    "edges with a header": Writer(
        lambda graph: lines(
            "bandwidth,to,from,Latency (ms)", *edge_rows(graph, "{mbit} Mbit,{v},{u},{ms}")
        ),
        **LIST,
    ),
    "counted": Writer(
        lambda graph: lines(f"{len(graph)} {graph.size()}", *edge_rows(graph, "{u} {v} {ms}", 1)),
        keeps=(),
        name=from_one,
        told_direction=True,
    ),
    "adjacency": Writer(
        lambda graph: lines(*nx.generate_adjlist(graph)), keeps=(), told_direction=True
    ),
}

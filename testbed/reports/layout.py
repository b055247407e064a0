"""Where to draw each node: on a map if it has a place, and else by its links."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from subspan.seeds import generator
from testbed.engine.timeline import Site, Timeline
from testbed.reports.coasts import CREDIT, land_around

Places = dict[str, tuple[float, float]]  # x to the right and y downwards, in any unit

_PIVOTS = 24
_MOST_SPRUNG = 400  # springs cost the square of this
_MOST_IN_A_RING = 30  # sites
_LEAST_FLATNESS = 0.35  # the share of a graph's distances that two dimensions must explain
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_STEPS = 10_000  # across the picture, in the page's data
_CAPTIONS = {
    "map": "",
    "sites": "Peers are grouped by their place in the underlay, which has no coordinates.",
    "layers": "Packets flow from left to right.",
    "links": "Linked peers are drawn near each other.",
    "disc": "The source is in the middle. The further out a peer is, the more hops away it is.",
}


class Layout(NamedTuple):
    kind: str  # a key of _CAPTIONS
    places: Places
    sites: Sequence[Site] = ()
    land: Sequence[Any] = ()  # rings of points, in the unit of the places


def lay_out(timeline: Timeline) -> Layout:
    links = [(u, v) for u, v, _ in timeline.links]
    graph = _graph(timeline.nodes, links)
    for event in timeline.events:  # peers that arrived later
        if event.kind == "link" and not all(graph.degree[name] > 1 for name in event.nodes):
            graph.add_edge(*event.nodes)
    return _by_place(graph, timeline) or _by_links(graph, links, timeline.source)


def lay_out_inferred(
    nodes: Sequence[str], links: Sequence[tuple[str, str]], source: str, run: Timeline | None
) -> Layout:
    """Of the run, if the log is one's, only the places are used."""
    graph = _graph(nodes, links)
    return (run and _by_place(graph, run)) or _by_links(graph, links, source)


def layout_data(layout: Layout, nodes: Sequence[str]) -> dict[str, Any]:
    """For the page's script, in whole numbers. A ring of land is steps from point to point."""
    number = {name: index for index, name in enumerate(nodes)}
    points = np.array([layout.places[name] for name in nodes])
    scale = _STEPS / (np.ptp(points, axis=0).max() or 1)

    def whole(some: Any) -> Any:
        return np.rint((some - points.min(axis=0)) * scale).astype(int)

    sites = [(site.name, [number[n] for n in site.peers if n in number]) for site in layout.sites]
    return {
        "kind": layout.kind,
        "caption": CREDIT if layout.land else _CAPTIONS[layout.kind],
        "places": whole(points).tolist(),
        "sites": sorted((site for site in sites if site[1]), key=lambda site: -len(site[1])),
        "land": [np.diff(whole(ring), axis=0, prepend=0).ravel().tolist() for ring in layout.land],
    }


def _graph(nodes: Sequence[str], links: Sequence[tuple[str, str]]) -> "nx.Graph[str]":
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(links)
    return graph


def _by_place(graph: "nx.Graph[str]", timeline: Timeline) -> Layout | None:
    sites = timeline.sites
    seated = {name: site.position for site in sites if site.position for name in site.peers}
    for positions, groups in ((seated, sites), (timeline.positions, [])):
        known = {name: place for name, place in positions.items() if name in graph}
        if 2 * len(known) >= len(graph):
            return _on_the_map(graph, known, [site for site in groups if site.position])
    if not 1 < len(sites) <= min(_MOST_IN_A_RING, len(graph) / 2):
        return None
    turns = np.linspace(0, 2 * math.pi, len(sites), endpoint=False)
    ring = {
        name: (math.sin(turn), -math.cos(turn))
        for site, turn in zip(sites, turns, strict=True)
        for name in site.peers
    }
    return Layout("sites", {name: ring.get(name, (0.0, 0.0)) for name in graph}, sites)


def _on_the_map(
    graph: "nx.Graph[str]", known: Mapping[str, tuple[float, float]], sites: Sequence[Site]
) -> Layout:
    degrees = np.array([(lon - 360 * (lon > 180), lat) for lon, lat in known.values()])
    middle = (degrees[:, 1].min() + degrees[:, 1].max()) / 2
    flatten = np.array([min(0.85, max(0.2, math.cos(math.radians(middle)))), -1])
    places = dict(zip(known, degrees * flatten, strict=True))
    if len(places) < len(graph):
        rng, nudge = generator(0, "layout"), 0.012 * np.ptp(degrees, axis=0).max() or 1.0
        for layer in list(nx.bfs_layers(graph, list(known)))[1:]:  # beside their neighbours
            for name in layer:
                near = [places[other] for other in graph[name] if other in places]
                places[name] = np.mean(near, axis=0) + rng.normal(0, nudge, 2)
    centre = np.mean(list(places.values()), axis=0)
    found = {name: (x, y) for name in graph for x, y in [np.asarray(places.get(name, centre))]}
    return Layout("map", found, sites, [ring * flatten for ring in land_around(degrees)])


def _by_links(graph: "nx.Graph[str]", links: Sequence[tuple[str, str]], source: str) -> Layout:
    if len(graph) < 3:
        order = sorted(graph, key=lambda name: name != source)
        return Layout("links", {name: (float(x), 0.0) for x, name in enumerate(order)})
    if len(graph) <= _MOST_SPRUNG:
        flow: nx.DiGraph[str] = nx.DiGraph(links)
        if len(flow) == len(graph) and nx.is_directed_acyclic_graph(flow):
            return Layout("layers", _in_layers(flow))
    places, flatness = _by_distances(graph, source)
    if len(graph) <= _MOST_SPRUNG:
        sprung = nx.spring_layout(graph, pos=places, iterations=60, seed=0)
        return Layout("links", {name: (x, y) for name, (x, y) in sprung.items()})
    if flatness < _LEAST_FLATNESS:  # a random graph: any flat drawing of it is a heap
        return Layout("disc", _in_a_disc(graph, source))
    return Layout("links", places)


def _in_layers(flow: "nx.DiGraph[str]") -> Places:
    layers, heights = list(nx.topological_generations(flow)), defaultdict[str, float](float)
    places = {}
    for depth, layer in enumerate(layers):
        layer = sorted(layer, key=lambda n: np.mean([heights[p] for p in flow.pred[n]] or [0]))
        for index, name in enumerate(layer):
            # Staggered, so that a link that skips a layer passes beside its nodes.
            heights[name] = (index + 0.5 + 0.2 * (depth % 2)) / len(layer)
            places[name] = 2 * depth / max(1, len(layers) - 1), heights[name]
    return places


def _in_a_disc(graph: "nx.Graph[str]", source: str) -> Places:
    """Evenly, like a sunflower's seeds."""
    hops = nx.single_source_shortest_path_length(graph, source)
    order = sorted(graph, key=lambda name: hops.get(name, math.inf))
    return {
        name: (k**0.5 * math.cos(k * _GOLDEN_ANGLE), k**0.5 * math.sin(k * _GOLDEN_ANGLE))
        for k, name in enumerate(order)
    }


def _by_distances(graph: "nx.Graph[str]", source: str) -> tuple[Places, float]:
    """Brandes and Pich's pivot MDS, linear in the graph, and how much of the distances it shows."""
    names, pivot, columns = list(graph), source, []
    for _ in range(min(_PIVOTS, len(names))):
        hops = nx.single_source_shortest_path_length(graph, pivot)
        far = max(hops.values()) + 1
        columns.append([hops.get(name, far) for name in names])
        pivot = names[int(np.min(columns, axis=0).argmax())]
    squares = np.array(columns, float).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    left, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points = left[:, :2] * np.sqrt(sizes[:2])
    points = points / (np.abs(points).max() or 1) + generator(0, "layout").normal(
        0, 0.01, points.shape
    )
    places = {name: (x, y) for name, (x, y) in zip(names, points, strict=True)}
    return places, float((sizes[:2] ** 2).sum() / ((sizes**2).sum() or 1))

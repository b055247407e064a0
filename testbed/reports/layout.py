"""Where to draw each node: on the map if the topology has one, else by its links."""

import math
from collections import defaultdict

import networkx as nx
import numpy as np

from subspan.seeds import generator
from testbed.engine.timeline import Timeline

Places = dict[str, tuple[float, float]]

_PIVOTS = 24
_MOST_SPRUNG = 400  # springs cost the square of this


def place_nodes(timeline: Timeline) -> Places:
    """x to the right and y downwards, in any unit."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(timeline.nodes)
    graph.add_edges_from((u, v) for u, v, _ in timeline.links)
    for event in timeline.events:  # peers that arrived later
        if event.kind == "link" and not all(graph.degree[name] > 1 for name in event.nodes):
            graph.add_edge(*event.nodes)
    if 2 * len(timeline.positions.keys() & graph.nodes) >= len(graph):
        return _on_the_map(graph, timeline)
    flow: nx.DiGraph[str] = nx.DiGraph([(u, v) for u, v, _ in timeline.links])
    if len(flow) == len(graph) <= _MOST_SPRUNG and nx.is_directed_acyclic_graph(flow):
        return _in_layers(flow)
    return _by_distances(graph, timeline.source)


def _on_the_map(graph: "nx.Graph[str]", timeline: Timeline) -> Places:
    known = {name: place for name, place in timeline.positions.items() if name in graph}
    shrink = math.cos(math.radians(float(np.median([lat for _, lat in known.values()]))))
    places = {name: np.array([lon * shrink, -lat]) for name, (lon, lat) in known.items()}
    rng, nudge = generator(0, "layout"), 0.012 * np.ptp(list(places.values()), axis=0).max() or 1.0
    for layer in list(nx.bfs_layers(graph, list(known)))[1:]:  # beside their neighbours
        for name in layer:
            near = [places[other] for other in graph[name] if other in places]
            places[name] = np.mean(near, axis=0) + rng.normal(0, nudge, 2)
    centre, taken, found = np.mean(list(places.values()), axis=0), set(), {}
    for name in graph:
        place = np.asarray(places.get(name, centre))
        if tuple(place) in taken:  # several routers in one city
            place = place + rng.normal(0, nudge, 2)
        taken.add(tuple(place))
        found[name] = float(place[0]), float(place[1])
    return found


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


def _by_distances(graph: "nx.Graph[str]", source: str) -> Places:
    """Brandes and Pich's pivot MDS, linear in the graph; then springs, if it is small."""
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
    places = dict(zip(names, points, strict=True))
    if len(names) <= _MOST_SPRUNG:
        places = nx.spring_layout(graph, pos=places, iterations=60, seed=0)
    return {name: (float(x), float(y)) for name, (x, y) in places.items()}

"""Slots for 20 generations, over the min-cut bound: python -m benchmarks.window [SEEDS] [N]"""

import sys
import tempfile
from pathlib import Path

import networkx as nx

import testbed
from benchmarks.swarm import check

GRAPHS = {
    "3-regular": lambda seed: nx.random_regular_graph(3, 40, seed),
    "5-regular": lambda seed: nx.random_regular_graph(5, 40, seed),
    "grid": lambda _: nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 8)),
    "small world": lambda seed: nx.connected_watts_strogatz_graph(40, 4, 0.2, seed=seed),
    "scale-free": lambda seed: nx.barabasi_albert_graph(40, 2, seed),
}


def over_the_bound(graph, seed, window="auto", packets=64):
    """With unit links both ways, the least min-cut from any source is the edge connectivity."""
    content = {"size": 20 * packets * 16, "packets": packets, "packet_size": 16}
    scenario = {"content": content, "protocol": {"window": window}, "inference": {"method": "off"}}
    with tempfile.TemporaryDirectory() as folder:
        nx.write_edgelist(graph, path := Path(folder) / "graph.txt", data=False)
        settings = {"testbed.report": False}
        result = testbed.run(
            scenario, topology=str(path), seed=seed, settings=settings, transport="memory"
        )
    assert result.ok, result.failed
    return result.delivery.slots * nx.edge_connectivity(graph) / (20 * packets)


def main(seeds=2, packets=64):
    worst = {}
    for name, make in GRAPHS.items():
        for window in (1, "auto"):
            ratios = [over_the_bound(make(s), s, window, packets) for s in range(1, seeds + 1)]
            print(f"{name}, window {window}: {min(ratios):.2f} to {max(ratios):.2f}", flush=True)
            worst[window] = max(worst.get(window, 0), *ratios)
    return 0 if check("the worst, with the default window", worst["auto"], 1.1, at_most=True) else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

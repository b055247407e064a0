"""Seeded attacks, shared by the tests, which take a few, and the benchmark, which takes many."""

from itertools import chain, combinations

import networkx as nx

import testbed
from peer.attack import LIES
from subspan.network import load_topology
from subspan.seeds import generator

SMALL = {"content.size": 4096, "content.packets": 32, "inference.method": "off"}
PARTS = ("payload", "vector", "both")


def play(graph, seed, attackers, **tables):
    settings = SMALL | {key.replace("__", "."): value for key, value in tables.items()}
    settings["attacker"] = attackers
    return testbed.run(topology=graph, seed=seed, settings=settings, transport="memory")


def subsets(items):
    return chain.from_iterable(combinations(items, size) for size in range(len(items) + 1))


def every_single_attack(graph):
    """Each attacker, with each set of links to corrupt and each set of inputs to blame."""
    topology = load_topology(graph)
    network = nx.DiGraph(list(topology.links))
    for node in topology.nodes[1:]:
        for corrupts in filter(None, subsets(sorted(network.successors(node)))):
            for blames in subsets(sorted(network.predecessors(node))):
                yield {"node": node, "corrupts": corrupts, "report": "blame", "blames": blames}


def mixed_attacker(node, rng):
    return {
        "node": node,
        "report": sorted(LIES)[rng.integers(len(LIES))],
        "pollutes": PARTS[rng.integers(len(PARTS))],
        "dimensions": int(rng.integers(1, 4)),
    }


def random_single_attack(seed):
    """A DAG or a two-way graph, either Information, sometimes loss, one attacker of any kind."""
    rng = generator(seed, "single")
    graph = ("dag:30", "overlay:30", "zoo:Geant2012", "dag:15")[seed // 2 % 4]
    topology = load_topology(graph, seed=seed)
    network = nx.DiGraph(list(topology.links))
    depth = nx.single_source_shortest_path_length(network, topology.source)
    # It must have a child that is farther from the source, or it may have nobody to pollute.
    onward = {n: [c for c in network[n] if depth[c] > depth[n]] for n in topology.nodes if depth[n]}
    node = str(rng.choice([name for name, children in onward.items() if children]))
    others = [child for child in network[node] if rng.random() < 0.6]
    attacker = mixed_attacker(node, rng) | {"corrupts": sorted({onward[node][0], *others})}
    return node, play(
        graph,
        seed,
        [attacker],
        content__packets=64,
        defence__information=1 + seed % 2,
        defence__respond="report",
        fault=[{"kind": "loss", "rate": 0.1}] if seed % 5 == 0 else [],
    )


def distant_attackers(seed):
    """Up to four attackers, each more than two hops from the others, judged by subsets."""
    rng = generator(seed, "distant")
    graph = ("tree:60", "dag:60", "overlay:60")[seed % 3]
    topology = load_topology(graph, seed=seed)
    network = nx.DiGraph(list(topology.links))
    chosen, near = [], {topology.source}
    for node in map(str, rng.permutation(topology.nodes)):
        if len(chosen) < 4 and node not in near and network.out_degree(node):
            chosen.append(node)
            near |= set(nx.ego_graph(network, node, 2, undirected=True))
    attackers = [mixed_attacker(node, rng) for node in chosen]
    keys = {"content__packets": 64, "defence__method": "subset", "defence__respond": "report"}
    return play(graph, seed, attackers, **keys)


def no_attacker(seed):
    """An audit makes the controller question everybody, or this could not fail."""
    return play(
        ("dag:30", "overlay:30")[seed // 2 % 2],
        seed,
        [],
        content__field=(65536, 256)[seed // 8 % 2],
        defence__audit=8,
        defence__information=1 + seed // 4 % 2,
        fault=[{"kind": "loss", "rate": 0.2}] if seed % 2 else [],
    )


def ten_attackers(seed, **keys):
    """The attacked run, and the same run unattacked."""
    rng = generator(seed, "ten")
    attackers = [mixed_attacker(str(1 + node), rng) for node in rng.permutation(99)[:10]]
    keys = {"content__packets": 64, **keys}
    return play("overlay:100", seed, attackers, **keys), play("overlay:100", seed, [], **keys)

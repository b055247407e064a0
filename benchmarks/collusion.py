"""Blame against many attackers: python -m benchmarks.collusion [RUNS [WINDOW]]"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import networkx as nx

from benchmarks.attack_cases import PARTS, play
from benchmarks.attackers import tally
from peer.attack import behaviour_names
from subspan.network import load_topology
from subspan.seeds import generator

GRAPHS = ("overlay:30", "zoo:Geant2012", "dag:30", "overlay:20")
FOUR_GENERATIONS = {"content__packets": 16, "content__packet_size": 64, "content__size": 4096}
REPORTS = sorted(behaviour_names())


class Score(NamedTuple):
    fair: bool  # no honest peer is a suspect or evicted
    nobody_wronged: bool  # no honest peer is evicted
    delivered: bool
    polluters: int
    evicted: int
    reach: int


def score(result, attackers):
    attack, guilty = result.attack, {each["node"] for each in attackers}
    return Score(
        guilty.issuperset([*attack.evicted, *(name for each in attack.suspects for name in each)]),
        guilty.issuperset(attack.evicted),
        result.delivery.complete == result.delivery.honest,
        len(attack.attackers),
        len(set(attack.attackers) & set(attack.evicted)),
        attack.reach,
    )


def candidates(graph, seed):
    """The network, and those who may attack: all but the source and the trusted receivers."""
    topology = load_topology(graph, seed=seed)
    network = nx.DiGraph(list(topology.links))
    others = [name for name in topology.nodes if name != topology.source]
    return network, [name for name in others if topology.assigned or network.out_degree(name)]


def any_attacker(node, rng):
    return {
        "node": node,
        "report": REPORTS[rng.integers(len(REPORTS))],
        "pollutes": PARTS[rng.integers(len(PARTS))],
        "dimensions": int(rng.integers(1, 4)),
    }


def signed_case(seed):
    """Up to 30% attackers in groups of 1 to 5. Each fault is there in half of the runs."""
    rng = generator(seed, "signed")
    graph = GRAPHS[seed % len(GRAPHS)]
    _, nodes = candidates(graph, seed)
    most = int(0.3 * len(load_topology(graph, seed=seed).nodes))
    left, attackers = (
        [str(each) for each in rng.permutation(nodes)[: rng.integers(1, most + 1)]],
        [],
    )
    while left:
        size = int(rng.integers(1, 6))
        story = any_attacker("", rng) | {"group": f"group of {left[0]}"}
        attackers += [story | {"node": node} for node in left[:size]]
        left = left[size:]
    faults = [
        {"kind": "loss", "rate": 0.1},
        {"kind": "churn", "rate": 0.2, "start": 2, "end": 50, "slots": 10 * int(rng.integers(2))},
        {"kind": "corrupt", "rate": 0.02, "undetected": True},
    ]
    return graph, attackers, [fault for fault in faults if rng.random() < 0.5]


def signed(seed, check="alarm", window="auto"):
    graph, attackers, faults = signed_case(seed)
    keys = {"defence__signed": True, "defence__check": check, "fault": faults}
    keys["protocol__window"] = window
    return score(play(graph, seed, attackers, **FOUR_GENERATIONS, **keys), attackers)


def always_checked(seed, window="auto"):
    return signed(seed, "always", window)


def independent(seed, window="auto"):
    """In every other run they crowd round one node, so they share parents and are adjacent."""
    rng = generator(seed, "independent")
    graph = GRAPHS[seed // 2 % len(GRAPHS)]
    network, nodes = candidates(graph, seed)
    chosen = [str(each) for each in rng.permutation(nodes)]
    if seed % 2 and network:
        hops = nx.single_source_shortest_path_length(network.to_undirected(), chosen.pop())
        chosen.sort(key=hops.get)
    attackers = [any_attacker(node, rng) for node in chosen[: rng.integers(2, 10)]]
    if seed % 3 == 0:
        attackers = [each | {"report": "blame"} for each in attackers]
    keys = {
        "protocol__window": window,
        "defence__information": 1 + seed // 8 % 2,
        "content__field": (65536, 256)[seed // 16 % 2],
    }
    return score(play(graph, seed, attackers, **FOUR_GENERATIONS, **keys), attackers)


def show(title, scores, *, proof):
    print(title)
    met = [
        tally("  no honest peer is evicted", [each.nobody_wronged for each in scores]),
        tally("  every honest peer that is up has the file", [each.delivered for each in scores]),
    ]
    polluters, evicted = sum(s.polluters for s in scores), sum(s.evicted for s in scores)
    print(
        f"  {evicted} of {polluters} attackers that polluted are evicted: {evicted / polluters:.1%}"
    )
    print(f"  honest peers that pollution reached, in all: {sum(each.reach for each in scores)}")
    if proof:
        met.append(tally("  no honest peer is a suspect", [each.fair for each in scores]))
        met.append(evicted >= 0.95 * polluters)
    return all(met)


def main(runs=1000, window="auto"):
    window = window if window == "auto" else int(window)
    with ProcessPoolExecutor() as pool:
        alarm, always, alone = (
            list(pool.map(partial(case, window=window), range(int(runs)), chunksize=5))
            for case in (signed, always_checked, independent)
        )
    met = [
        show("signed", alarm, proof=True),
        show('signed, with check = "always"', always, proof=True),
        not any(each.reach for each in always),
        show("unsigned, with independent attackers", alone, proof=False),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

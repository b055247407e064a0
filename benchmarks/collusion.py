"""Blame and delivery against many attackers: python -m benchmarks.collusion [RUNS [WINDOW]]

With no arguments, its last lines are the README's rows on attackers.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import networkx as nx

from benchmarks.attack_cases import PARTS, play
from benchmarks.attackers import tally
from peer.attack import behaviour_names
from subspan.network import load_topology
from subspan.seeds import generator

GRAPHS = ("overlay:30", "zoo:Geant2012", "dag:30", "overlay:20")
FOUR_GENERATIONS = {"content__packets": 16, "content__packet_size": 64, "content__size": 4096}
SCHEMES = ("coded", "source", "pieces")
CLOCKS = (
    {},
    {"protocol__clock": "free"},
    {"network__latency": "5 ms", "network__bandwidth": "1 Mbit/s"},
)
REPORTS = sorted(behaviour_names())


class Score(NamedTuple):
    fair: bool  # no honest peer is a suspect or evicted
    nobody_wronged: bool  # no honest peer is evicted
    delivered: bool
    polluters: int
    evicted: int
    reach: int
    sound: bool  # every set of suspects holds an attacker


def score(result, attackers):
    attack, guilty = result.attack, {each["node"] for each in attackers}
    return Score(
        guilty.issuperset([*attack.evicted, *(name for each in attack.suspects for name in each)]),
        guilty.issuperset(attack.evicted),
        result.delivery.complete == result.delivery.honest,
        len(attack.attackers),
        len(set(attack.attackers) & set(attack.evicted)),
        attack.reach,
        all(guilty.intersection(each) for each in attack.suspects),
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


def selfish(seed, window="auto"):
    """From 10 to 40% of the peers withhold or waste. Says whether all went well for the rest."""
    rng = generator(seed, "selfish")
    attackers = [
        {"share": float(rng.uniform(0.05, 0.2)), "does": does, "start": int(rng.choice([1, 10]))}
        for does in ("withhold", "waste")
    ]
    keys = FOUR_GENERATIONS | CLOCKS[seed // 3 % 3] | {"protocol__window": window}
    keys["content__scheme"] = SCHEMES[seed % 3]
    result = play(("regular:20,3", "zoo:Geant2012")[seed // 9 % 2], seed, attackers, **keys)
    return result.delivery.complete == result.delivery.honest and not result.attack.suspects


def share_evicted(scores):
    return sum(each.evicted for each in scores) / max(1, sum(each.polluters for each in scores))


def readme_row(title, scores, wronged, is_right):
    print(
        f"| {title}, in {len(scores):,} runs | {share_evicted(scores):.1%} of those that polluted "
        f"are evicted. Runs in which an honest peer {wronged}: "
        f"{sum(not is_right(each) for each in scores)}. Runs in which one that is up lacks the "
        f"file: {sum(not each.delivered for each in scores)}. |"
    )


def show(title, scores, *, proof):
    print(title)
    met = [
        tally("  no honest peer is evicted", [each.nobody_wronged for each in scores]),
        tally("  every honest peer that is up has the file", [each.delivered for each in scores]),
        tally("  every set of suspects holds an attacker", [each.sound for each in scores]),
    ]
    polluters, evicted = sum(s.polluters for s in scores), sum(s.evicted for s in scores)
    print(f"  {evicted} of {polluters} that polluted are evicted: {share_evicted(scores):.1%}")
    print(f"  honest peers that pollution reached, in all: {sum(each.reach for each in scores)}")
    if proof:
        met.append(tally("  no honest peer is a suspect", [each.fair for each in scores]))
        met.append(evicted >= 0.95 * polluters)
    return all(met)


def main(runs=1000, window="auto"):
    window = window if window == "auto" else int(window)
    with ProcessPoolExecutor() as pool:
        alarm, always, alone, routed = (
            list(pool.map(partial(case, window=window), range(int(runs)), chunksize=5))
            for case in (signed, always_checked, independent, selfish)
        )
    met = [
        show("signed", alarm, proof=True),
        show('signed, with check = "always"', always, proof=True),
        not any(each.reach for each in always),
        show("unsigned, with independent attackers", alone, proof=False),
        tally("withholding and wasting: all honest peers get the file, with no suspect", routed),
    ]
    print(f"CPU time: {sum(os.times()[:4]):.0f} s, with protocol.window = {window}\n")
    groups = "Up to 30% attackers in groups, on signed links"
    readme_row(groups, alarm, "is a suspect", attrgetter("fair"))
    readme_row("Independent attackers, unsigned", alone, "is evicted", attrgetter("nobody_wronged"))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

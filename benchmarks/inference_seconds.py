"""Links named in plain runs with [network]: python -m benchmarks.inference_seconds [SEEDS]"""

import sys
from itertools import product

import testbed

GRAPHS = "regular:20,4", "overlay:20", "zoo:Abilene", "dag:20"
NETWORKS = (
    {"latency": "20 ms", "upload": "10 Mbit"},
    {"underlay": "zoo:Geant2012", "bandwidth": "1 Gbit", "upload": "50 Mbit"},
    {"underlay": "backbone:world", "upload": "50 Mbit", "download": "100 Mbit"},
)
LEAST = 0.99


def main(seeds=1):
    named = wrong = links = 0
    for graph, network, seed in product(GRAPHS, NETWORKS, range(1, seeds + 1)):
        scenario = {"network": network, "content": {"size": "256 KiB"}}
        found = testbed.run(scenario, topology=graph, seed=seed, transport="memory").inference
        named, wrong, links = named + found.right, wrong + found.wrong, links + found.links
        print(f"{graph}, {network}, seed {seed}: {found.right} of {found.links}", flush=True)
    is_met = named >= LEAST * links and not wrong
    print(
        f"{named} of {links} named ({named / links:.1%}), {wrong} wrongly{' MISSED' * (not is_met)}"
    )
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

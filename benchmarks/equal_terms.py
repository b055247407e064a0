"""Every rewiring policy on equal terms: python -m benchmarks.equal_terms [SEEDS]

First all policies in seconds, on a map; then `guided` without added links on Table 1's clusters.
"""

import sys
from collections import defaultdict
from statistics import fmean, stdev

from benchmarks.swarm import check
from subspan.network import load_topology
from subspan.scenario.reading import load_scenario
from testbed.experiments.reproduction.table1 import POLICIES, SETTINGS
from testbed.experiments.sweeps.grid import links_moved
from testbed.runner import Options, execute
from testbed.scenario.setup import prepare

KEEP = {"rewiring.policy": "guided", "rewiring.keep_links": True}
VARIANTS = {each: {"rewiring.policy": each} for each in POLICIES} | {"guided, keep_links": KEEP}
GRAPH = "clusters:10,10,10"
SITES = ("Seattle", "Kansas City", "New York")
ON_THE_MAP = {
    "topology.graph": GRAPH,
    "content.size": "64 KiB",
    "inference.method": "off",
    "network.underlay": "zoo:Abilene",
    "network.tick": "2 ms",
}
LIMITS = {
    "peers' uploads, 4 Mbit": {"network.upload": "4 Mbit"},
    "also cables, 1 Mbit": {"network.upload": "4 Mbit", "network.bandwidth": "1 Mbit"},
}


def measures(settings, seeds):
    found = defaultdict(list)
    for seed in range(1, seeds + 1):
        outcome = execute(
            prepare(load_scenario(None, settings | {"seed": seed})), Options("memory")
        )
        found["time"].append(outcome.result.delivery.mean_collection_time)
        found["links"].append(links_moved(outcome.timeline.events))
        if network := outcome.result.network:
            found["median"].append(network.seconds.p50)
            found["last"].append(network.seconds.max)
    return found


def shown(values):
    """The mean and its standard error."""
    return f"{fmean(values):.3g} ± {stdev(values) / len(values) ** 0.5:.2g}"


def in_slots(seeds):
    met = []
    for clusters in ("15,15,20", "15,15,100", "15,15,250"):
        settings = SETTINGS | {"topology.graph": f"clusters:{clusters}"}
        kept, random = (measures(settings | each, seeds) for each in (KEEP, VARIANTS["random"]))
        for name, found in (("keep_links", kept), ("random", random)):
            print(clusters, name, shown(found["time"]), shown(found["links"]))
        time, links = (
            fmean(kept[measure]) / fmean(random[measure]) for measure in ("time", "links")
        )
        met.append(check(f"{clusters}: time over random's", time, 1.05, at_most=True))
        met.append(check(f"{clusters}: links, in % of random's", 100 * links, 20, at_most=True))
    return all(met)


def in_seconds(seeds):
    clusters = load_topology(GRAPH).clusters
    hosts = [{"at": at, "nodes": nodes} for at, nodes in zip(SITES, clusters, strict=True)]
    for name, limits in LIMITS.items():
        print(name)
        for policy, settings in VARIANTS.items():
            found = measures(ON_THE_MAP | limits | settings | {"network.hosts": hosts}, seeds)
            told = (f"{key} {shown(found[key])}" for key in ("median", "last", "links"))
            print(f"  {policy:20}", *told, sep="  ", flush=True)


def main(seeds=10):
    in_seconds(int(seeds))
    return 0 if in_slots(int(seeds)) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

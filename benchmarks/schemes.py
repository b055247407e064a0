"""Coding against its two rivals, on the same networks, faults and seeds.

python -m benchmarks.schemes [--seeds N] [--keep FILE] [CASE ...]

Each run has a process of its own, so that its peak memory is its own. With --keep, runs are added
to a file as they end, and those that it already holds are not repeated.
"""

import argparse
import json
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import testbed
from testbed.experiments.sweeps.statistics import estimate

GOSSIP = Path(__file__).parent.parent / "examples/gossip.toml"
SCHEMES = ("coded", "source", "pieces")
CHURN = {"kind": "churn", "rate": 0.2, "start": "100 ms", "end": "500 ms", "slots": "200 ms"}
LOSSY_CABLES = {"network.loss": 0.05, "fault": [CHURN]}
LOSSY_LINKS = {"fault": [CHURN, {"kind": "loss", "rate": 0.05}]}  # routes here have many cables
FEWER = {"topology.graph": "regular:60,8"}
ZOO = {"topology.graph": "regular:30,8", "network.underlay": "zoo:Geant2012"}
EQUAL_PEERS = {"topology.graph": "regular:16,6", "content.size": "2 MB"}
CASES = {  # settings over examples/gossip.toml
    "zoo": ZOO,
    "zoo-trouble": ZOO | LOSSY_CABLES,
    "near": EQUAL_PEERS | {"network": {"latency": "1 ms", "upload": "50 Mbit"}},
    "datagrams": EQUAL_PEERS
    | {"content.size": "307.2 kB", "content.packet_size": 1200}
    | {"network": {"latency": "1 ms", "upload": "10 Mbit"}},
    "world-60": FEWER,
    "world-60-small": FEWER | {"topology.graph": "regular:60,16", "content.size": "128 KiB"},
    "world-60-trouble": FEWER | LOSSY_LINKS,
    "world": {},
    "world-trouble": LOSSY_LINKS,
}


def measure(case, scheme, seed):
    settings = CASES[case] | {"content.scheme": scheme, "testbed.report": False}
    began = time.process_time()
    result = testbed.run(GOSSIP, seed=seed, settings=settings, transport="memory")
    network, seconds = result.network, time.process_time() - began
    return {
        "run": [case, scheme, seed],
        "ok": result.ok,
        "p50": network.seconds.p50,
        "p99": network.seconds.p99,
        "bound": network.bound_seconds,
        "bytes": network.bytes_sent / network.bytes_useful,
        "microseconds": 1e6 * seconds / result.delivery.packets,
        "GiB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
    }


def interval(values, digits=0):
    found = estimate(values)
    half = "" if found.high is None else f" ± {found.high - found.mean:.{digits}f}"
    return f"{found.mean:.{digits}f}{half}"


def row(runs, coded):
    """The last column pairs each run with the coded one of its seed."""
    case, scheme, _ = runs[0]["run"]
    if not all(run["ok"] for run in [*runs, *coded]):
        return f"| {case} | {scheme} | {len(runs)} | some peer never finished |"
    later = [1000 * (run["p99"] - other["p99"]) for run, other in zip(runs, coded, strict=True)]
    cells = [
        *(case, scheme, len(runs)),
        *(interval([1000 * run[key] for run in runs]) for key in ("bound", "p50", "p99")),
        "" if scheme == "coded" else interval(later),
        interval([run["bytes"] for run in runs], 2),
        interval([run["microseconds"] for run in runs]),
        f"{max(run['GiB'] for run in runs):.1f}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES)[:-1])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    keep, seeds = arguments.keep, range(1, arguments.seeds + 1)
    lines = keep.read_text().splitlines() if keep and keep.exists() else []
    runs = {tuple(run["run"]): run for run in map(json.loads, lines)}
    print("| case | scheme | seeds | bound | p50 | p99 | p99 - coded | bytes | µs a packet | GiB |")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for case in arguments.cases:
            for key in [(case, scheme, seed) for seed in seeds for scheme in SCHEMES]:
                if key not in runs:
                    runs[key] = pool.submit(measure, *key).result()
                    if keep:
                        with keep.open("a") as file:
                            print(json.dumps(runs[key]), file=file)
            by_scheme = [[runs[case, scheme, seed] for seed in seeds] for scheme in SCHEMES]
            print(*(row(each, by_scheme[0]) for each in by_scheme), sep="\n", flush=True)


if __name__ == "__main__":
    main()

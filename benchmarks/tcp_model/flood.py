"""A flood over 100 peers: the model against ns-3, in its times and in its speed.

    python -m benchmarks.tcp_model.flood     (needs g++ and Debian's libns3-dev)

Peer 0 has every piece, and each peer passes a new piece on to its other neighbours. Each peer is
2 to 40 ms from one router, so the latency of a link is the sum of its two ends'.
"""

import math
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import networkx as nx

import testbed.runner  # noqa: F401 (so that no timing includes it)
from benchmarks.swarm import check
from benchmarks.tcp_model.driver import Driver
from testbed import run
from testbed.engine.network.tcp.connection import HTTP_HEAD_BYTES

PEERS = 100
QUEUE = 0.1
TOLERANCE, FASTER = 0.15, 30
FLOODING = Path(__file__).parents[2] / "examples/plugins/flooding.py"
LIBRARIES = "core", "network", "internet", "point-to-point", "traffic-control"


class Case(NamedTuple):
    degree: int
    pieces: int
    frame: int  # bytes
    upload: int  # Mbit/s
    download: int
    seed: int

    def __str__(self):
        return (
            f"{self.degree} neighbours, {self.pieces} x {self.frame} B, "
            f"{self.upload}/{self.download} Mbit"
        )

    def network(self):
        """The overlay, and each peer's seconds to the router."""
        draw = random.Random(self.seed)
        delays = [draw.randint(2, 40) / 1000 for _ in range(PEERS)]
        return nx.random_regular_graph(self.degree, PEERS, seed=self.seed), delays


CASES = [
    Case(6, 16, 8192, upload=50, download=100, seed=1),  # round trips set the time
    Case(4, 32, 16384, upload=20, download=100, seed=2),  # so does the upload
    Case(8, 16, 16384, upload=10, download=50, seed=3),  # and its queue overflows
]


def build(folder):
    source, program = Path(__file__).with_name("flood.cc"), folder / "flood"
    libraries = [f"-lns3-{name}" for name in LIBRARIES]
    subprocess.run(["g++", "-O1", "-std=c++17", "-o", program, source, *libraries], check=True)
    return program


def in_ns3(case, program):
    """When each peer had every piece, and the CPU seconds that finding out took."""
    graph, delays = case.network()
    links = sorted(graph.to_directed().edges)
    lines = [
        f"{PEERS} {len(links)} {case.pieces} {case.frame} {HTTP_HEAD_BYTES} {QUEUE}",
        *(f"{case.upload}e6 {case.download}e6 {delay}" for delay in delays),
        *(f"{sender} {receiver}" for sender, receiver in links),
    ]
    before = os.times().children_user
    said = subprocess.check_output([program], input="\n".join(lines), text=True)
    seconds = [math.inf if word == "-1" else float(word) for word in said.split()]
    return seconds, os.times().children_user - before


def describe(case, folder):
    """The overlay's file, and the keys of `[network]`."""
    graph, delays = case.network()
    rows = [f"{u},{v},{1000 * (delays[u] + delays[v]):.0f} ms" for u, v in sorted(graph.edges)]
    (overlay := folder / "overlay.csv").write_text("\n".join(["source,target,latency", *rows]))
    limits = {"upload": f"{case.upload} Mbit", "download": f"{case.download} Mbit"}
    return str(overlay), limits | {"queue": f"{QUEUE} s"}


def with_whole_peers(case, folder):
    """The CPU seconds of a run with the plug-in, which also decodes, hashes and scores."""
    overlay, network = describe(case, folder)
    content = {"size": case.pieces * case.frame, "packets": case.pieces, "scheme": "flooding"}
    scenario = {"topology": {"graph": overlay}, "network": network, "content": content}
    scenario["testbed"] = {"report": False, "payloads": False}
    began = time.process_time()
    assert run(scenario, transport="memory", plugins=[FLOODING]).ok
    return time.process_time() - began


def in_the_model(case, folder):
    (graph, _), (overlay, network) = case.network(), describe(case, folder)
    began = time.process_time()
    driver = Driver(overlay, case.frame, **network)
    held, finished = defaultdict(set), {}

    def take(peer, piece, sender):
        if piece not in held[peer]:
            held[peer].add(piece)
            for other in sorted(set(graph[peer]) - {sender}):
                driver.send((str(peer), str(other)), piece)
            if len(held[peer]) == case.pieces:
                finished[peer] = driver.seconds

    for sender, receiver in sorted(graph.to_directed().edges):
        driver.dial((str(sender), str(receiver)))
    for piece in range(case.pieces):
        take(0, piece, None)
    for (sender, receiver), piece in driver.arrivals():
        take(int(receiver), piece, int(sender))
        if len(finished) == PEERS:
            break
    return [finished.get(peer, math.inf) for peer in range(1, PEERS)], time.process_time() - began


def percentile(seconds, share):
    return sorted(seconds)[math.ceil(share * len(seconds)) - 1]


def main():
    missed = False
    with tempfile.TemporaryDirectory() as scratch:
        program = build(Path(scratch))
        for case in CASES:
            theirs, their_cpu = in_ns3(case, program)
            ours, our_cpu = in_the_model(case, Path(scratch))
            whole_cpu = with_whole_peers(case, Path(scratch))
            print(
                f"{case}: ns-3 took {their_cpu:.1f} s of CPU, the model {our_cpu:.2f} s, "
                f"and a run of whole peers {whole_cpu:.2f} s"
            )
            missed |= not check("the same flood, times as fast", their_cpu / our_cpu, FASTER)
            missed |= not check("whole peers, times as fast", their_cpu / whole_cpu, FASTER)
            for share in (0.5, 0.99):
                wanted, got = percentile(theirs, share), percentile(ours, share)
                mark = "" if abs(got / wanted - 1) <= TOLERANCE else "  MISSED"
                missed |= bool(mark)
                print(
                    f"  p{100 * share:.0f}  ns-3 {wanted:.3f} s, model {got:.3f} s, "
                    f"{got / wanted - 1:+.1%}{mark}",
                    flush=True,
                )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

"""Our `gossipsub` against the `libp2p-gossipsub` crate, on twelve hosts.

python -m benchmarks.libp2p [--turns N] [--build FOLDER] [CASE ...]

It needs root, gcc, iproute2 and cargo. Host 0 publishes one message, which the crate and our
standalone peers spread on real TCP, and our emulated peers on the model of TCP. Ours have the
options of Rust's library. Only the standalone peers' time includes opening their connections.
The exit status says whether all of them are within 25% of the crate.
"""

import argparse
import statistics
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import testbed
from benchmarks.libp2p import crate
from benchmarks.wan import sides
from benchmarks.wan.cases import KIB, QUEUE_MS, Case, Run
from benchmarks.wan.hosts import Host
from benchmarks.wan.network import Network, build_relay, why_not
from benchmarks.wan.race import check_copies, time_copies

AS_IN_RUST = {"flood_publish": True, "iwant": "one", "purge_queue": True}
TOLERANCE = 0.25


@dataclass(frozen=True)
class Gossip(Case):
    @property
    def draining(self):
        """Seconds in which the last peer to get the message can send it to all its neighbours."""
        return 1 + 1.25 * self.graph().degree(0) * 8 * self.size / (self.mbit * 1e6)

    def settings(self, scheme, folder):
        return super().settings(scheme, folder) | {"content.options": AS_IN_RUST}


@dataclass(frozen=True)
class Patient(Gossip):
    """A standalone peer does not know its links' rates, and would starve while a message comes."""

    def settings(self, scheme, folder):
        return super().settings(scheme, folder) | {"protocol.patience": 1000}


CASES = {
    "sparse": (12, "4-regular", 128 * KIB, 2, 25),
    "dense": (12, "8-regular", 128 * KIB, 4, 50),
    "small": (12, "4-regular", 16 * KIB, 1, 50),
}


def on_real_tcp(spread, case, turn, relay, folder):
    def start(number, role, *arguments):
        return Host(network, number, folder, role, *arguments)

    with Network(case, turn, relay) as network:
        return spread(case, start)


def standalone(case, start, folder):
    def start_and_keep(*arguments):
        hosts.append(start(*arguments))
        return hosts[-1]

    hosts, original = [], folder / "original"
    original.write_bytes(bytes(case.size))
    copies = {host: folder / f"copy-{host}" for host in range(1, case.hosts)}
    go = sides.standalone(Run("gossipsub", case), start_and_keep, original, copies)
    seconds = time_copies(copies, go(), hosts)
    check_copies(original, copies)
    time.sleep(case.draining)
    receivers = hosts[2:]  # after the registrar and the source
    for host in receivers:
        host.tell()
    return seconds, sum(host.hear()["wasted_packets_total"] for host in receivers)


def emulated(case, turn, folder):
    """The second of three messages: the mesh stands by then, and all its duplicates are counted."""
    network = {"latency": f"{case.ms} ms", "upload": f"{case.mbit} Mbit", "queue": f"{QUEUE_MS} ms"}
    settings = case.settings("gossipsub", folder) | {"network": network, "testbed.report": False}
    settings |= {"content.size": case.size, "content.messages": 3, "content.interval": "60 s"}
    second = testbed.run(settings=settings, seed=turn, transport="memory").network.messages[1]
    return second.seconds.p50, second.seconds.max, second.duplicates


def measure(side, shape, turn, relay, program):
    """The seconds until half of the peers had it and until all did, and a peer's duplicates."""
    with tempfile.TemporaryDirectory(dir=relay.parent) as name:
        folder = Path(name)
        if side == "emulated":
            return emulated(Gossip(*shape), turn, folder)
        spread = {
            "crate": partial(crate.spread, program=program),
            "standalone": partial(standalone, folder=folder),
        }[side]
        seconds, duplicates = on_real_tcp(spread, Patient(*shape), turn, relay, folder)
    return statistics.median(seconds), max(seconds), duplicates / len(seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--turns", type=int, default=5)
    parser.add_argument("--build", type=Path, default=crate.HERE.parents[1] / "build" / "libp2p")
    flags, ratios = parser.parse_args(), []
    if reason := why_not():
        sys.exit(reason)
    program = crate.build(flags.build)
    print("| Case | Peers | Half, s | All, s | Duplicates |")
    with tempfile.TemporaryDirectory() as folder:
        relay = build_relay(Path(folder))
        for name in flags.cases:
            medians = {}
            for side in "crate", "standalone", "emulated":
                turns = range(1, flags.turns + 1)
                runs = [measure(side, CASES[name], turn, relay, program) for turn in turns]
                medians[side] = [*map(statistics.median, zip(*runs, strict=True))]
                pairs = list(zip(medians[side], medians["crate"], strict=True))
                ratios += [ours / theirs for ours, theirs in pairs]
                cells = (f"{ours:.2f} ({ours / theirs - 1:+.0%})" for ours, theirs in pairs)
                print(f"| {name} | {side} | {' | '.join(cells)} |", flush=True)
    return int(any(abs(ratio - 1) > TOLERANCE for ratio in ratios))


if __name__ == "__main__":
    sys.exit(main())

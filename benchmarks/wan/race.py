"""One run: make the network, start a side on it, and time the copies."""

import hashlib
import random
import time

from .cases import Outcome
from .hosts import Host
from .network import Network, hurry
from .sides import side_named

_LOOK_SECONDS = 0.004
_DEADLINE_SECONDS = 180


def race(run, relay, folder):
    original, hosts = folder / "original", []
    original.write_bytes(random.Random(run.turn).randbytes(run.case.size))
    copies = {host: folder / f"copy-{host}" for host in range(1, run.case.hosts)}

    def start(number, role, *arguments):
        hosts.append(Host(network, number, folder, role, *arguments))
        return hosts[-1]

    with Network(run.case, run.turn, relay) as network:
        go = side_named(run.side)(run, start, original, copies)
        hurry(0, 1)
        before, threads = network.carried(), [host.scheduling() for host in hosts]
        seconds = time_copies(copies, go(), hosts)
        after = network.carried()
        spent = [_spent(host, earlier) for host, earlier in zip(hosts, threads, strict=True)]
    check_copies(original, copies)
    running, waiting, turns = zip(*spent, strict=True)
    return Outcome(
        seconds,
        wire_bytes=round(after.bytes - before.bytes),
        queue_drops=round(after.queue_drops),
        cpu_seconds=round(sum(running) / 1e9, 3),
        relay_late_ms=round(1e3 * after.seconds_late / after.packets, 3),
        relay_latest_ms=round(1e3 * after.latest, 3),
        peer_late_ms=round(sum(waiting) / sum(turns) / 1e6, 3),
        peer_waiting=round(max(waiting) / 1e9 / max(seconds), 3),
    )


def check_copies(original, copies):
    wanted = hashlib.sha256(original.read_bytes()).digest()
    for host, copy in copies.items():
        if hashlib.sha256(copy.read_bytes()).digest() != wanted:
            raise RuntimeError(f"the copy of host {host} has the wrong SHA-256")


def time_copies(copies, began, hosts):
    seconds, checked = {}, 0
    while lacking := sorted(copies.keys() - seconds.keys()):
        time.sleep(_LOOK_SECONDS)
        now = time.monotonic() - began
        seconds |= {host: round(now, 4) for host in lacking if copies[host].exists()}
        if now > _DEADLINE_SECONDS:
            raise RuntimeError(f"hosts {lacking} lack the file after {_DEADLINE_SECONDS} s")
        if now > checked + 1:
            checked = now
            for host in hosts:
                host.check_alive()
    return [seconds[host] for host in copies]


def _spent(host, earlier):
    total = [0, 0, 0]
    for thread, counts in host.scheduling().items():
        for index, before in enumerate(earlier.get(thread, (0, 0, 0))):
            total[index] += counts[index] - before
    return total

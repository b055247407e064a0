"""The speed and memory of whole swarms on HTTP: python -m benchmarks.swarm [PART]...

The parts are throughput, start, growth and files. `python -m benchmarks.swarm crawl EDGES` runs one
large graph. Each ratio is of medians, from runs that take turns. Use an idle machine.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from statistics import median

import psutil

import testbed
from benchmarks.bare_http import posts_per_second
from benchmarks.bare_sockets import frames_per_second

REPEATS = 3
SMALL = {"content.packet_size": 64, "content.size": 4096, "inference.method": "off"}


def in_turns(*measures, repeats=REPEATS):
    rounds = [[measure() for measure in measures] for _ in range(repeats)]
    return [median(column) for column in zip(*rounds, strict=True)]


def check(what, value, target, *, at_most=False):
    met = value <= target if at_most else value >= target
    bound = "at most" if at_most else "at least"
    print(f"  {what}: {value:.2f} ({bound} {target}){'' if met else ' MISSED'}", flush=True)
    return met


def packets_per_second(peers, workers, generations=1, window="auto"):
    settings = SMALL | {"content.size": 4096 * generations, "protocol.window": window}
    result = testbed.run(topology=f"overlay:{peers}", settings=settings, workers=workers)
    assert result.ok, result.failed
    return result.delivery.packets / result.timing.dissemination_s


def memory(processes):
    """Proportional set sizes, so that shared libraries count once."""
    total = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            total += process.memory_full_info().pss
    return total


def watched_run(*arguments, every=0.25):
    """`subspan run` as a process: its result, seconds, and the peak bytes of all its processes."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        command = [Path(sys.executable).with_name("subspan"), "run", *map(str, arguments)]
        began, peak, ended = time.perf_counter(), 0, threading.Event()
        launcher = psutil.Popen([*command, "--json", "--out", folder], stdout=output)
        threading.Thread(target=lambda: (launcher.wait(), ended.set())).start()
        while not ended.wait(every):
            with contextlib.suppress(psutil.Error):
                peak = max(peak, memory([launcher, *launcher.children()]))
        seconds = time.perf_counter() - began
        output.seek(0)
        return json.load(output), seconds, peak


def throughput():
    bare_1, swarm_1, narrow, sockets, bare_2, swarm_2 = in_turns(
        lambda: posts_per_second(1),
        lambda: packets_per_second(500, 1, generations=4),
        lambda: packets_per_second(500, 1, generations=4, window=1),
        frames_per_second,
        lambda: posts_per_second(2),
        lambda: packets_per_second(500, 2, generations=4),
    )
    print(f"one process: {swarm_1:,.0f} packets/s, {bare_1:,.0f} POSTs/s")
    print(f"  with a window of 1: {narrow:,.0f} packets/s, {narrow / bare_1:.2f} times the POSTs")
    print(f"  sockets alone: {sockets:,.0f} frames/s, {sockets / bare_1:.2f} times the POSTs")
    print(f"two processes: {swarm_2:,.0f} packets/s, {bare_2:,.0f} POSTs/s")
    return [
        check("packets over POSTs, one process", swarm_1 / bare_1, 5),
        check("packets over POSTs, two processes", swarm_2 / bare_2, 3),
        check("two workers over one", swarm_2 / swarm_1, 1.6),
    ]


def start():
    def importing():
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", "import aiohttp, numpy"], check=True)
        return time.perf_counter() - began

    def idle(peers):
        """Every peer has joined and has its neighbours, and no packet has been sent."""
        held = []

        def weigh(live):
            if live.slot == 0:
                held.append(memory([psutil.Process(), *psutil.Process().children()]))

        settings = SMALL | {"protocol.max_slots": 1}
        result = testbed.run(topology=f"overlay:{peers}", settings=settings, on_slot=weigh)
        return result.timing.startup_s, held[0]

    imports, starting = in_turns(importing, lambda: idle(1000)[0], repeats=5)
    few, many = in_turns(lambda: idle(1000)[1], lambda: idle(3000)[1])
    print(f"importing aiohttp and numpy: {imports:.2f} s; starting 1,000 peers: {starting:.2f} s")
    return [
        check("start over import", starting / imports, 10, at_most=True),
        check("KiB for each further idle peer", (many - few) / 2000 / 1024, 200, at_most=True),
    ]


def growth():
    few, many = in_turns(lambda: packets_per_second(300, 2), lambda: packets_per_second(3000, 2))
    print(f"a packet: {1e6 / few:.1f} us on overlay:300, {1e6 / many:.1f} us on overlay:3000")
    return [check("growth in the cost of a packet", few / many, 1.5, at_most=True)]


def files():
    runs = {20: [], 200: []}
    with tempfile.TemporaryDirectory() as folder:
        for megabytes in [*runs] * REPEATS:
            (path := Path(folder, "file")).write_bytes(os.urandom(megabytes * 10**6))
            result, _, peak = watched_run("--topology", "overlay:12", "--file", path)
            assert result["ok"], result["failed"]
            runs[megabytes].append((result["timing"]["dissemination_s"], peak / 2**20))
    (short, small), (long, large) = (map(median, zip(*r, strict=True)) for r in runs.values())
    print(f"20 MB: {short:.1f} s, {small:.0f} MiB; 200 MB: {long:.1f} s, {large:.0f} MiB")
    return [
        check("time for ten times the file", long / short, 12, at_most=True),
        check("peak memory for ten times the file", large / small, 1.15, at_most=True),
    ]


def crawl(edges, *more):
    settings = ["--topology", edges, "--set", "content.packets=32", *more]
    result, seconds, peak = watched_run(*settings, every=1)
    delivery, inference = result["delivery"], result["inference"]
    print(
        f"{delivery['complete']} of {delivery['peers']} peers, {delivery['packets']:,} packets, "
        f"{result['workers']} workers, {seconds:.0f} s in all, {result['timing']}"
    )
    print({key: inference[key] for key in ("links", "right", "ambiguous", "wrong")})
    return [result["ok"], check("peak GiB", peak / 2**30, 6, at_most=True)]


def main(arguments):
    parts = {part.__name__: part for part in (throughput, start, growth, files)}
    if arguments[:1] == ["crawl"]:
        return 0 if all(crawl(*arguments[1:])) else 1
    met = [each for name in arguments or parts for each in parts[name]()]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

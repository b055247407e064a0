"""`share` to three fetchers against libtorrent: python -m benchmarks.sharing_speed [MB [TURNS]]

The two take turns. The time runs from starting the fetchers until all have left, and each copy is
compared with the original. Then the first release's `fetch` and `share` are mixed with today's.
"""

import contextlib
import filecmp
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil

from benchmarks.released import COMMIT, released_python
from benchmarks.sharing import SUBSPAN, compile_sources, reap, write_random

MIXED_MB = 40
TORRENT = sys.executable, str(Path(__file__).with_name("torrent.py"))


@contextlib.contextmanager
def serving(*command):
    """A seeder, and the first line that it printed."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with psutil.Popen(command, text=True, **pipes) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


def race(seeder, commands, original, copies):
    """Seconds, the CPU seconds of all four processes, and the largest fetcher's MiB."""
    os.sync()
    before, began = sum(seeder.cpu_times()[:2]), time.monotonic()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    fetchers = [subprocess.Popen(command, **quiet) for command in commands]
    try:
        peaks, cpus = zip(*map(reap, fetchers), strict=True)
    finally:
        for fetcher in fetchers:
            fetcher.kill()
    seconds, seeding = time.monotonic() - began, sum(seeder.cpu_times()[:2]) - before
    for fetcher, copy in zip(fetchers, copies, strict=True):
        if fetcher.returncode or not filecmp.cmp(original, copy, shallow=False):
            sys.exit(f"MISSED: no true copy from {' '.join(map(str, fetcher.args))}")
        copy.unlink()
    return seconds, sum(cpus) + seeding, max(peaks)


def subspan(original, sharer=SUBSPAN, fetchers=(SUBSPAN,) * 3):
    copies = [original.with_name(name) for name in "abc"]
    with serving(sharer, "share", original) as (seeder, address):
        commands = [
            (each, "fetch", address, "--out", copy)
            for each, copy in zip(fetchers, copies, strict=True)
        ]
        return race(seeder, commands, original, copies)


def libtorrent(original):
    torrent, folders = original.with_name("torrent"), [original.with_name(each) for each in "xyz"]
    with serving(*TORRENT, "seed", original, torrent) as (seeder, port):
        if not port:
            sys.exit("MISSED: libtorrent did not start; pip install libtorrent")
        with contextlib.ExitStack() as stack:
            free = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in folders]
            ports = [str(each.getsockname()[1]) for each in free]
        commands = [
            (*TORRENT, "get", torrent, folder, ports[index], port, *ports[:index])
            for index, folder in enumerate(folders)
        ]
        return race(seeder, commands, original, [folder / original.name for folder in folders])


def against_libtorrent(original, turns):
    sides = {subspan: [], libtorrent: []}
    for _ in range(turns):
        for side, rounds in sides.items():
            rounds.append(side(original))
    for side, rounds in sides.items():
        seconds, cpu, peak = map(median, zip(*rounds, strict=True))
        each = ", ".join(f"{figures[0]:.2f}" for figures in rounds)
        print(f"{side.__name__}: {seconds:.2f} s ({each}), {cpu:.2f} s of CPU, {peak:.0f} MiB")
    ours, theirs = (median(figures[0] for figures in rounds) for rounds in sides.values())
    verdict = "" if ours <= theirs else " MISSED"
    print(f"time over libtorrent's: {ours / theirs:.2f} (at most 1){verdict}")
    print(f"load: {os.getloadavg()[0]:.1f}")
    return ours <= theirs


def with_the_release(original):
    old = str(Path(released_python()).with_name("subspan"))
    subspan(original, SUBSPAN, (old, old, SUBSPAN))
    subspan(original, old, (old, SUBSPAN, SUBSPAN))
    print(f"{COMMIT}'s fetch and today's got true copies side by side, from either share")


def main(megabytes=500, turns=3):
    compile_sources()
    with tempfile.TemporaryDirectory() as folder:
        write_random(original := Path(folder, "original"), megabytes)
        met = against_libtorrent(original, turns)
        write_random(original, MIXED_MB)
        with_the_release(original)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

"""Imports once, and forks for each run. It reads its orders as JSON, and prints a line a run."""

import contextlib
import gc
import importlib
import json
import os
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path

from . import sides
from .cases import KIB, Case, Outcome, Run
from .hosts import die_with, fork, note_imports
from .network import build_relay
from .race import race

# Swarms run side by side only while all their uplinks add up to no more than this for each core.
# Faster ones would be timing the processor.
_MBIT_A_CORE = 65
_REHEARSAL = Case(3, "line", 64 * KIB, mbit=100, ms=1)


def attempt(run, relay):
    with tempfile.TemporaryDirectory(dir=relay.parent) as folder:
        try:
            return race(run, relay, Path(folder))
        except RuntimeError as error:
            return Outcome(error=str(error))


def import_for(side, relay):
    """Subspan imports on first use. A small run shows what, so that no timed run has to."""

    def rehearse():
        note_imports(listed)
        attempt(Run(side, _REHEARSAL), relay)

    if sides.side_named(side) is sides.standalone:
        sides.keys()
    listed = relay.with_name("imports")
    listed.write_text("")
    os.waitpid(fork(rehearse), 0)
    for name in dict.fromkeys(listed.read_text().split()):
        with contextlib.suppress(ImportError):  # libraries look for optional modules
            importlib.import_module(name)


def report(index, outcome):
    os.write(1, f"{json.dumps([index, asdict(outcome)])}\n".encode())


def run_all(runs, jobs, relay):
    def load(index):
        return runs[index].case.mbit * runs[index].case.hosts

    def reap():
        child, status = os.wait()
        index = running.pop(child)
        if status:
            report(index, Outcome(error="the run's own process failed"))

    running, most = {}, _MBIT_A_CORE * len(os.sched_getaffinity(0))
    for index in sorted(range(len(runs)), key=load):
        while running and (
            len(running) >= jobs or sum(map(load, [index, *running.values()])) > most
        ):
            reap()
        running[fork(lambda index=index: report(index, attempt(runs[index], relay)))] = index
    while running:
        reap()


def main():
    orders = json.load(sys.stdin)
    die_with(orders["parent"])
    runs = [Run(**run | {"case": Case(**run["case"])}) for run in orders["runs"]]
    relay = build_relay(Path(orders["folder"]))
    for side in sorted({run.side for run in runs}):
        import_for(side, relay)
    gc.freeze()  # or each fork's first collection would copy the whole heap
    run_all(runs, orders["jobs"], relay)

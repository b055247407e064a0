"""Inference from other systems' logs: python -m benchmarks.logs [coders|shares|mistakes|scale]

The swarms run in continuous time and share no code with our peers. Each part prints its table.
"""

import json
import random
import subprocess
import sys
from collections import Counter, defaultdict
from itertools import product
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.swarm import check
from controller.inference import infer, read_log
from tests.inference.timed_swarm import CODERS, GRAPHS, Swarm

_MEASURE = """
import json, sys, time
from controller.inference import infer, read_log
began = time.process_time()
found = infer(read_log(sys.argv[1]))
seconds = time.process_time() - began
# Not ru_maxrss, which a child inherits from the process that made the log.
peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
named = [(each.node, each.port, each.candidates[0]) for each in found.answers if each.sure]
print(json.dumps([seconds, peak, named]))
"""


def graded(swarm, folder, **header):
    run = swarm.run()
    found = infer(read_log(run.write(folder / "log.jsonl", **header)))
    refused = any(each.doubt in ("skew", "polynomial") for each in found.answers)
    grades = run.grades(found)
    grades.update(links=len(run.truth), swarms=1, refused=refused, erring=grades["wrong"] > 0)
    return grades


def any_swarm(seed, **keys):
    """Everything but `keys` is drawn by the seed."""
    pick = random.Random(f"swarm {seed}").choice
    field = pick([256, 256, 256, 65536, 16])
    drawn = {
        "graph": pick(list(GRAPHS)),
        "size": pick([12, 24, 40]),
        "packets": pick([16, 32]),
        "field": field,
        "polynomial": pick([None, {256: 0x11B, 65536: 0x1100B, 16: 0x19}[field]]),
        "messages": pick([1, 1, 3]),
        "gossip": pick([False, True]),
        "skew": pick([0, 0.001, 0.005, 0.05]),
        "loss": pick([0, 0.2]),
        "jitter": pick([0, 0.03]),
        "duplicates": pick([0, 0.1]),
        "zeros": pick([0, 0.05]),
        "coder_share": pick([1, 0.3, 0.1]),
    }
    return Swarm(seed, **drawn | keys)


def show(name, total, *columns):
    share = f"{100 * total['right'] / total['links']:.1f}%"
    cells = [name, total["swarms"], f"{total['links']:,}", share, total["wrong"], *columns]
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def coders(folder):
    print("| Coder | Swarms | Links | Named rightly | Wrong | Sum of error bounds | Logs refused |")
    rows = defaultdict(Counter)
    for seed in range(300):
        name = [*CODERS, "missing"][seed % 10]
        keys = (
            {"coder": CODERS[seed // 10 % 9], "missing": 2}
            if name == "missing"
            else {"coder": name}
        )
        grades = graded(any_swarm(seed, **keys), folder)
        rows[name].update(grades)
        rows["all"].update(grades)
    rows["all"] = rows.pop("all")
    for name, total in rows.items():
        show(name, total, f"{total['bound']:.2f}", total["refused"])
    return [check("wrong links", rows["all"]["wrong"], rows["all"]["bound"], at_most=True)]


def shares(folder):
    print("| Peers send, messages, skew | Swarms | Links | Named rightly | Wrong | Within 3 ms |")
    wrong = 0
    for gossip, messages, skew in product([False, True], [1, 5], [0.001, 0.005, 0.05]):
        total = Counter()
        for seed, graph in enumerate(GRAPHS):
            swarm = Swarm(
                seed, graph, polynomial=0x11B, messages=messages, gossip=gossip, skew=skew
            )
            total.update(graded(swarm, folder))
        name = f"{'gossip' if gossip else 'timers'}, {messages}, {1000 * skew:g} ms"
        show(name, total, f"{100 * total['within 3 ms'] / max(1, total['timed']):.0f}%")
        wrong += total["wrong"]
    return [not wrong]


def mistakes(folder):
    """Headers that lie. There is no target: not every lie shows in the packets."""
    print("| The header | Swarms | Links | Named rightly | Wrong | Logs refused | Logs that err |")
    lies = {
        "states 0x11D for 0x11B": ({"field": 256, "polynomial": 0x11B}, {"polynomial": 0x11D}),
        "states a skew of 1 ms for 10 ms": ({"skew": 0.01}, {"skew": 0.001}),
        "states a skew of 1 ms for 100 ms": ({"skew": 0.1}, {"skew": 0.001}),
        "does not list a node that has no log": ({"missing": 1}, {"missing": []}),
    }
    for name, (keys, header) in lies.items():
        total = Counter()
        for seed in range(30):
            total.update(graded(any_swarm(seed, **keys), folder, **header))
        show(name, total, total["refused"], total["erring"])
    return []


def scale(folder):
    """Reading and inferring, in a process of its own."""
    met = []
    for gossip in (False, True):
        seconds = {}
        for size, runs in (100, 3), (1000, 1):
            run = Swarm(size=size, degree=8, polynomial=0x11B, messages=5, gossip=gossip).run()
            command = [sys.executable, "-c", _MEASURE, run.write(folder / "log.jsonl")]
            tries = [json.loads(subprocess.check_output(command)) for _ in range(runs)]
            seconds[size], (_, peak, named) = median(each[0] for each in tries), tries[0]
            right = sum(run.truth[node, port][0] == sender for node, port, sender in named)
            print(
                f"{'gossip' if gossip else 'timers'}, {size} nodes, {len(run.records)} packets: "
                f"{seconds[size]:.2f} s, {peak:.0f} MiB, {right} of {len(run.truth)} links right, "
                f"{len(named) - right} wrong",
                flush=True,
            )
            met += [right == len(named), peak < 2048]
        met.append(
            check("time for ten times the nodes", seconds[1000] / seconds[100], 20, at_most=True)
        )
    return met


if __name__ == "__main__":
    parts = {part.__name__: part for part in (coders, shares, mistakes, scale)}
    with TemporaryDirectory() as scratch:
        met = [each for name in sys.argv[1:] or parts for each in parts[name](Path(scratch))]
    sys.exit(0 if all(met) else 1)

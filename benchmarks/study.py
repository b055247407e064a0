"""What a study of gossip costs in CPU and memory: python -m benchmarks.study [message] [largest]

`message` sends 746 kB to 500 peers, by turns with release 62443ef, which has no model of TCP.
`largest` sends six such messages to 1,000 and to 10,000 peers, and runs only when it is named.
Times are of `testbed.run`, after the imports.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.released import released_python
from benchmarks.swarm import check
from subspan.network import load_underlay

BROADCAST = Path(__file__).parent.parent / "examples/broadcast.toml"
RUN = """
import json, resource, sys, time
import testbed, testbed.runner
scenario, settings = json.loads(sys.argv[1])
began = time.process_time()
run = testbed.run(scenario, settings=settings | {"testbed.report": False}, transport="memory")
assert run.ok
mebibytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(json.dumps([time.process_time() - began, mebibytes, run.delivery.packets]))
"""


def run(python, scenario, **settings):
    """Seconds of CPU, peak MiB and packets."""
    with tempfile.TemporaryDirectory() as elsewhere:
        isolated = ["-E"] * (python != sys.executable)
        command = [python, *isolated, "-c", RUN, json.dumps([scenario, settings])]
        return json.loads(subprocess.check_output(command, cwd=elsewhere))


def one_message(folder):
    """The five regions go in a table, since the release has none built in."""
    regions, table = load_underlay("regions:five"), folder / "regions.csv"
    rows = [f"{u},{v},{1000 * s:g} ms" for (u, v), s in regions.latency.items() if u <= v]
    table.write_text("\n".join(["source,target,latency", *rows]))
    hosts = [{"at": name, "share": share} for name, share in regions.shares.items()]
    limits = {"upload": "50 Mbit", "download": "100 Mbit"}
    return {
        "topology": {"graph": "regular:500,16"},
        "content": {"size": "746 kB", "packets": 32, "packet_size": 23_314},
        "network": {"underlay": str(table), "hosts": hosts, **limits},
        "inference": {"method": "off"},
    }


def message():
    with tempfile.TemporaryDirectory() as folder:
        scenario = one_message(Path(folder))
        sides = {
            "62443ef": lambda: run(released_python("62443ef"), scenario),
            "with payloads": lambda: run(sys.executable, scenario),
            "without": lambda: run(sys.executable, scenario, **{"testbed.payloads": False}),
        }
        turns = [[side() for side in sides.values()] for _ in range(3)]
    medians = [[*map(median, zip(*side, strict=True))] for side in zip(*turns, strict=True)]
    for name, (seconds, mebibytes, packets) in zip(sides, medians, strict=True):
        print(f"{name}: {seconds:.2f} s, {mebibytes:.0f} MiB, {packets:,} packets")
    before, full, light = medians
    return [
        check("time, over the release's", full[0] / before[0], 0.333, at_most=True),
        check("the same without payloads", light[0] / before[0], 0.2, at_most=True),
        check("memory without payloads", light[1] / before[1], 0.25, at_most=True),
    ]


def largest():
    """The smaller runs before and after the larger, since the machine's speed drifts."""
    runs = []
    for peers in (1000, 10_000, 1000):
        runs.append(
            run(sys.executable, str(BROADCAST), **{"topology.graph": f"regular:{peers},16"})
        )
        seconds, mebibytes, packets = runs[-1]
        print(f"{peers:,} peers: {seconds:.0f} s, {mebibytes:.0f} MiB, {packets:,} packets")
    before, many, after = runs
    return [
        check("peak GiB", many[1] / 1024, 8, at_most=True),
        check(
            "time for ten times the peers", 2 * many[0] / (before[0] + after[0]), 13, at_most=True
        ),
    ]


def main(names):
    parts = {part.__name__: part for part in (message, largest)}
    met = [each for name in names or ["message"] for each in parts[name]()]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

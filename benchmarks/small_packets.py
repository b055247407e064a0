"""Small packets and analysis, against the first release: python -m benchmarks.small_packets

`largest` runs 100,000 peers in memory, which takes long, and so only when it is named.
"""

import json
import subprocess
import sys
import tempfile
from statistics import median

from benchmarks.released import released_python
from benchmarks.swarm import check

RUN = """
import json, resource, sys, time
time.perf_counter = time.process_time  # so that other load on the machine counts for less
import testbed
settings = {"content.packets": 32, "content.packet_size": 64, "content.size": 2048}
run = testbed.run(topology=f"overlay:{sys.argv[1]}", settings=settings, transport="memory")
assert run.ok and run.inference.right > 0.99 * run.inference.links
gibibytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
timing = run.timing
print(json.dumps([run.delivery.packets / timing.dissemination_s, timing.analysis_s, gibibytes]))
"""


def run(python, peers):
    """Packets a second, seconds of analysis, and peak GiB."""
    with tempfile.TemporaryDirectory() as elsewhere:
        command = [python, "-c", RUN, str(peers)]
        return json.loads(subprocess.check_output(command, cwd=elsewhere))


def speed():
    runs = {python: [] for python in (released_python(), sys.executable)}
    for _ in range(5):
        for python, done in runs.items():
            done.append(run(python, 3000))
    before, now = ([median(column) for column in zip(*each, strict=True)] for each in runs.values())
    print(f"packets a second on overlay:3000: {now[0]:,.0f}, and the release {before[0]:,.0f}")
    print(f"analysis: {now[1]:.2f} s, and the release {before[1]:.2f} s")
    return [
        check("packets a second, over the release's", now[0] / before[0], 2),
        check("speed of analysis, over the release's", before[1] / now[1], 2),
    ]


def growth():
    few, many = (run(sys.executable, peers)[1] for peers in (3000, 30_000))
    print(f"analysis: {few:.1f} s for 3,000 peers, {many:.1f} s for 30,000")
    return [check("time for ten times the peers", many / few, 13, at_most=True)]


def largest():
    rate, analysis, peak = run(sys.executable, 100_000)
    print(f"100,000 peers: {rate:,.0f} packets a second, and {analysis:.0f} s of analysis")
    return [check("peak GiB", peak, 8, at_most=True)]


def main(names):
    parts = {part.__name__: part for part in (speed, growth, largest)}
    met = [each for name in names or ("speed", "growth") for each in parts[name]()]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Small packets and analysis, against the first release: python -m benchmarks.small_packets

`largest` runs 100,000 peers in memory, which takes long, and so only when it is named.
"""

import json
import subprocess
import sys
import tempfile
from statistics import mean, median

from benchmarks.released import released_python
from benchmarks.swarm import check

RUN = """
import json, resource, sys, time
time.perf_counter = time.process_time  # so that other load on the machine counts for less
import testbed
settings = {"content.packets": 32, "content.packet_size": 64, "content.size": 2048}
peers, seed = map(int, sys.argv[1:])
run = testbed.run(topology=f"overlay:{peers}", seed=seed, settings=settings, transport="memory")
assert run.ok and run.inference.right > 0.99 * run.inference.links
gibibytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
timing = run.timing
figures = [run.delivery.packets / timing.dissemination_s, timing.analysis_s, gibibytes]
print(json.dumps([*figures, time.process_time(), run.inference.right, run.inference.links]))
"""


def run(python, peers, seed=1):
    """Packets a second, seconds of analysis, peak GiB, seconds in all, and links right and all."""
    with tempfile.TemporaryDirectory() as elsewhere:
        command = [python, "-c", RUN, str(peers), str(seed)]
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
    """Over three seeds, since the search for bottlenecks has more to do in some swarms."""
    turns = [
        [run(sys.executable, peers, seed)[1] for peers in (3000, 30_000)] for seed in (1, 2, 3)
    ]
    few, many = map(mean, zip(*turns, strict=True))
    print("by seed:", ", ".join(f"{small:.1f} and {large:.1f} s" for small, large in turns))
    print(f"analysis: {few:.1f} s for 3,000 peers, {many:.1f} s for 30,000")
    return [check("time for ten times the peers", many / few, 12, at_most=True)]


def largest():
    rate, analysis, peak, seconds, right, links = run(sys.executable, 100_000)
    print(f"100,000 peers: {rate:,.0f} packets a second, and {analysis:.0f} s of analysis")
    print(f"{seconds:.0f} s in all; {right:,} of {links:,} links were inferred rightly")
    return [check("peak GiB", peak, 8, at_most=True)]


def main(names):
    parts = {part.__name__: part for part in (speed, growth, largest)}
    met = [each for name in names or ("speed", "growth") for each in parts[name]()]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

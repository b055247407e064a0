"""Loading long lists of edges, and refusing a long log: python -m benchmarks.readers"""

import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.swarm import check
from subspan.seeds import generator

LOAD = """
import resource, sys, time
from subspan.errors import InputError
from subspan.network import load_topology
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
before, began = peak(), time.process_time()
try:
    load_topology(sys.argv[1])
    refused = False
except InputError:
    refused = True
assert refused == sys.argv[1].endswith(".log")
print(time.process_time() - began, peak() - before)
"""


def measure(edges, folder):
    rng, path = generator(1, "edges"), Path(folder, "edges.txt")
    with path.open("w") as file:
        for _ in range(edges // 10_000):
            file.writelines(f"{u}\t{v}\n" for u, v in rng.integers(edges // 5, size=(10_000, 2)))
    return time_loading(path, f"{edges:,} edges")


def time_loading(path, title):
    runs = [subprocess.check_output([sys.executable, "-c", LOAD, path]).split() for _ in range(3)]
    seconds, mebibytes = (median(map(float, column)) for column in zip(*runs, strict=True))
    print(f"{title}: {seconds:.2f} s of CPU, {mebibytes:.0f} MiB")
    return seconds, mebibytes


def main():
    with tempfile.TemporaryDirectory() as folder:
        small, large = measure(100_000, folder), measure(1_000_000, folder)
        log = Path(folder, "server.log")
        log.write_text("".join(f"2024-03-01 10:00:00 INFO job{n}\n" for n in range(1_000_000)))
        time_loading(log, "refusing 1,000,000 lines of a log")
    in_time = check("time for ten times the edges", large[0] / small[0], 20, at_most=True)
    in_memory = check("memory for ten times the edges", large[1] / small[1], 15, at_most=True)
    return 0 if in_time and in_memory else 1


if __name__ == "__main__":
    sys.exit(main())

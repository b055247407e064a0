"""overlay:12 on HTTP against the first release: python -m benchmarks.large_file [MB [TURNS]]

The two take turns, each with its own defaults. The time is the run's `dissemination_s`.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.released import COMMIT, released_python
from benchmarks.sharing import SUBSPAN, compile_sources, reap, write_random

TARGET = 2.5


def spread(program, file):
    """Seconds of dissemination, and CPU seconds of the whole command."""
    with tempfile.TemporaryDirectory() as folder:
        command = program, "run", "--topology", "overlay:12", "--file", file, "--json"
        process = subprocess.Popen([*command, "--out", "run"], cwd=folder, stdout=subprocess.PIPE)
        with process:
            result, (_, cpu) = json.load(process.stdout), reap(process)
    if not result["ok"]:
        sys.exit(f"{program} failed: {result['failed']}")
    return result["timing"]["dissemination_s"], cpu


def main(megabytes=100, rounds=3):
    compile_sources()
    sides = {"today": SUBSPAN, COMMIT: Path(released_python()).with_name("subspan")}
    with tempfile.TemporaryDirectory() as folder:
        write_random(file := Path(folder, "file"), megabytes)
        turns = [[spread(program, file) for program in sides.values()] for _ in range(rounds)]
    medians = [[*map(median, zip(*runs, strict=True))] for runs in zip(*turns, strict=True)]
    for name, (seconds, cpu) in zip(sides, medians, strict=True):
        print(f"{name}: {seconds:.1f} s, and {cpu:.1f} s of CPU for the whole command")
    ratio = medians[1][0] / medians[0][0]
    print(f"speed over {COMMIT}'s: {ratio:.2f} (at least {TARGET}){' MISSED' * (ratio < TARGET)}")
    print(f"load: {os.getloadavg()[0]:.1f}")
    return 0 if ratio >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

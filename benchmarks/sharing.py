"""Three fetches of one large file, one killed and resumed: python -m benchmarks.sharing [MB]"""

import compileall
import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

SUBSPAN = str(Path(sys.executable).with_name("subspan"))
MOST_MIB = 200


def write_random(path, megabytes):
    rng, whole = np.random.default_rng(1), hashlib.sha256()
    with path.open("wb") as file:
        for _ in range(megabytes):
            whole.update(data := rng.bytes(10**6))
            file.write(data)
    return whole.hexdigest()


def compile_sources():
    """As an installation does. Otherwise a checkout may compile itself at every start."""
    for package in "subspan", "peer", "registrar", "controller", "testbed":
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)


def reap(process):
    """Its peak resident memory in MiB and its CPU seconds, as the kernel counted them."""
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    scale = 2**20 if sys.platform == "darwin" else 2**10
    return usage.ru_maxrss / scale, usage.ru_utime + usage.ru_stime


def kill_at(process, size):
    for line in process.stderr:
        if line[0].isdigit() and int(line.split()[0].replace(",", "")) >= size:
            break
    process.kill()


def measure(folder, megabytes, started):
    def start(*arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen([SUBSPAN, *arguments], cwd=folder, text=True, **pipes))
        return started[-1]

    sha256 = write_random(folder / "original", megabytes)
    share = start("share", "original")
    fetch = "fetch", share.stdout.readline().strip(), "--json", "--out"
    began = time.monotonic()
    fetches = {name: start(*fetch, name) for name in "abc"}
    kill_at(fetches["c"], megabytes * 10**6 * 0.4)
    peak, cpu = reap(fetches["c"])
    print(f"c, killed at 40%: {peak:.0f} MiB, {cpu:.1f} s of CPU")
    held = peak < MOST_MIB and fetches["c"].returncode < 0
    fetches["c"] = start(*fetch, "c")
    results = {name: (each.stdout.read(), *reap(each)) for name, each in fetches.items()}
    seconds = time.monotonic() - began
    for name, (printed, peak, cpu) in results.items():
        if fetches[name].returncode:
            print(f"{name} failed: {fetches[name].stderr.read()}")
            return False
        told = json.loads(printed)
        with (folder / name).open("rb") as file:
            right = hashlib.file_digest(file, "sha256").hexdigest() == sha256
        print(
            f"{name}: SHA-256 {'right' if right else 'WRONG'}, {peak:.0f} MiB, {cpu:.1f} s of CPU, "
            f"resumed from {told['resumed'] / 1e6:.0f} MB, {told['sent_packets']} packets served"
        )
        held &= right and peak < MOST_MIB and bool(told["resumed"]) == (name == "c")
    share.terminate()
    print("share: {:.0f} MiB, {:.1f} s of CPU".format(*reap(share)))
    print(f"{megabytes} MB to all three in {seconds:.1f} s")
    return held


def main():
    started = []
    with tempfile.TemporaryDirectory() as folder:
        try:
            return measure(Path(folder), int(sys.argv[1]) if sys.argv[1:] else 500, started)
        finally:
            for process in started:
                process.kill()
                process.wait()


if __name__ == "__main__":
    sys.exit(0 if main() else 1)

"""Measures runs under a given Python, and keeps their outcomes in a file of JSON lines."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

from .cases import Case, Outcome, Run

_BENCHMARKS = Path(__file__).parents[1]
_START = f"import sys; sys.path.append({str(_BENCHMARKS)!r}); import wan.worker as w; w.main()"


def measure(runs, jobs=1, python=sys.executable):
    """Yields each run with its outcome as it ends. The Subspan is the one that `python` has."""
    if not runs:
        return
    environment = {key: value for key, value in os.environ.items() if "SUBSPAN_" not in key}
    environment["OPENBLAS_NUM_THREADS"] = "1"  # a process with threads cannot be forked safely
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # or every start compiles the source anew
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        tempfile.TemporaryDirectory(dir=_in_memory(), ignore_cleanup_errors=True) as folder,
        subprocess.Popen([python, "-P", "-c", _START], env=environment, **pipes) as worker,
    ):
        try:
            orders = {"parent": os.getpid(), "folder": folder, "jobs": jobs}
            json.dump(orders | {"runs": [*map(asdict, runs)]}, worker.stdin)
            worker.stdin.close()
            for line in worker.stdout:
                index, outcome = json.loads(line)
                yield runs[index], Outcome(**outcome)
            if worker.wait():
                raise RuntimeError(f"{python} could not run the swarms")
        finally:
            worker.kill()


def _in_memory():
    """A folder in which no side waits for a disk, if there is one that can also hold the relay."""
    folder = "/dev/shm"
    if not os.path.isdir(folder) or os.statvfs(folder).f_flag & os.ST_NOEXEC:
        return None
    return folder if shutil.disk_usage(folder).free > 2**29 else None


class Results:
    """Outcomes by label, case and turn. A later line of the file replaces an earlier one."""

    def __init__(self, path):
        self._path, self._lines = path, {}
        for line in path.read_text().splitlines() if path.exists() else ():
            self._take(json.loads(line))

    def measure(self, runs, jobs, python=sys.executable, release=None):
        """The sides of a `release` are labelled apart, as in `pieces@62443ef`."""
        commit = release or _commit()
        self._path.parent.mkdir(parents=True, exist_ok=True)
        for count, (run, outcome) in enumerate(measure(runs, jobs, python), 1):
            label = f"{run.side}@{release}" if release else run.side
            line = asdict(run) | {"side": label, "outcome": asdict(outcome), "commit": commit}
            line["at"] = datetime.now(UTC).isoformat(timespec="seconds")
            with self._path.open("a") as file:
                print(json.dumps(line), file=file)
            self._take(line)
            print(f"{count}/{len(runs)} {label}, {run.case}: {outcome}", file=sys.stderr)

    def outcomes(self, label, case, turns):
        """Those of all the turns, or none if one is missing."""
        lines = [self._lines.get(Run(label, case, turn)) for turn in range(1, turns + 1)]
        return [Outcome(**line["outcome"]) for line in lines] if all(lines) else []

    def conditions(self, label, cases, turns):
        """What was measured, and how busy the machine was."""
        lines = [
            line
            for run, line in self._lines.items()
            if run.side == label and run.case in cases and run.turn <= turns
        ]
        if not lines:
            return f"{label}: no runs"
        commits = ", ".join(sorted({line["commit"] for line in lines}))
        relay, peers = (
            max(line["outcome"][key] for line in lines) for key in ("relay_late_ms", "peer_late_ms")
        )
        busy = sum(Outcome(**line["outcome"]).disturbed for line in lines)
        return (
            f"{label}: {len(lines)} runs at {commits}, {busy} of them on a busy machine. At worst, "
            f"the relay was {relay:.2f} ms late and peers {peers:.2f} ms, as a run's mean."
        )

    def _take(self, line):
        self._lines[Run(line["side"], Case(**line["case"]), line["turn"])] = line


def _commit():
    command = "git", "-C", _BENCHMARKS, "describe", "--always", "--dirty"
    return subprocess.run(command, capture_output=True, text=True).stdout.strip() or "unknown"

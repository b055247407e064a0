"""Generated tables, read by both releases and by this checkout: python -m benchmarks.tables

It fails if a release read a table better than we do, or if we misread one. Optional arguments: how
many tables, and the first seed.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.network import reading
from tests.network.people import outcome, table

ROOT = Path(__file__).parent.parent
RELEASES = ("57ace95", "62443ef")
RANKS = {"wrong": 0, "refused": 0, "links only": 1, "right": 2}


def library_of(commit, folder):
    """The readers are plain Python, so a release's source runs on this environment."""
    (target := Path(folder, commit)).mkdir()
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "subspan"])
    subprocess.run(["tar", "-x", "-C", target], input=archive, check=True)
    return target


def read_all(library, tables):
    command, path = [sys.executable, "-P", reading.__file__, tables], {"PYTHONPATH": str(library)}
    return json.loads(subprocess.check_output(command, env=os.environ | path))


def main(count=5000, first=0):
    written = {str(seed): table(seed) for seed in range(first, first + count)}
    outcomes = {}
    with tempfile.TemporaryDirectory() as folder:
        (tables := Path(folder, "tables")).mkdir()
        for seed, each in written.items():
            (tables / seed).write_text(each.text, encoding="utf-8")
        for name in (*RELEASES, "now"):
            found = read_all(ROOT if name == "now" else library_of(name, folder), tables)
            outcomes[name] = {seed: outcome(each, found[seed]) for seed, each in written.items()}
            counts = Counter(outcomes[name].values())
            print(f"{name:8}", ", ".join(f"{counts[kind]} {kind}" for kind in reversed(RANKS)))
    failed = 0
    for seed, ours in outcomes.pop("now").items():
        better = [name for name, theirs in outcomes.items() if RANKS[theirs[seed]] > RANKS[ours]]
        if better or ours == "wrong" or (written[seed].is_clear and ours != "right"):
            failed += 1
            print(f"\nseed {seed}: {ours}; read better by {better or 'none'}\n{written[seed].text}")
    print(f"tables that we misread, or read less well than we must: {failed} of {count}")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

"""A release, installed from its commit, for benchmarks to take turns with."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

COMMIT = "57ace95"
ROOT = Path(__file__).parent.parent


@cache
def released_python(commit=COMMIT):
    """Run it with -P, or from another folder, so that it does not import this checkout."""
    if commit == COMMIT and (given := os.environ.get("SUBSPAN_RELEASED")):
        return given
    folder = ROOT / "build" / commit
    if not (folder / "bin/subspan").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        install = "-m", "pip", "install", "--quiet", "-c", ROOT / "constraints.txt"
        subprocess.run(
            [folder / "bin/python", *install, f"git+{ROOT.as_uri()}@{commit}"], check=True
        )
    return str(folder / "bin/python")

"""Rewrites the output that pages show: python docs/make_outputs.py [PAGE ...]

A page's `sh` and `python` blocks are run in order, in one new folder. A `text` block is what the
last of them before it wrote to standard output. In it, a line `...` stands for any lines.
"""

import os
import re
import subprocess
import sys
import tempfile
from difflib import SequenceMatcher
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
NEED_SERVERS = {"deployment.md"}  # tests/standalone and tests/outside start those
BLOCK = re.compile(r"(?ms)^```(sh|python|text)\n(.*?)^```")
RUN_FOLDER = re.compile(r"runs/\d{8}-\d{6}-\w+")
GAP = "...\n"


def runnable() -> list[Path]:
    return [p for p in PAGES if p.name not in NEED_SERVERS and BLOCK.search(p.read_text())]


def printed(language: str, code: str, folder: Path) -> str:
    command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "COLUMNS": "100"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"status {done.returncode} from:\n{code}\n{done.stdout}{done.stderr}")
    output = RUN_FOLDER.sub("runs/DATE-TIME", done.stdout.replace(f"{folder}{os.sep}", ""))
    return "".join(f"{line.rstrip()}\n" for line in output.splitlines())


def excerpt(shown: str, output: str) -> str:
    """The output, cut as `shown` is: each part becomes the run of as many lines most like it."""
    parts = re.split(rf"(?m)^{re.escape(GAP)}", shown)
    if len(parts) == 1:
        return output
    lines, found = output.splitlines(keepends=True), []
    for part in parts:
        length = part.count("\n")
        runs = ["".join(lines[i : i + length]) for i in range(max(1, len(lines) - length + 1))]
        likeness = [SequenceMatcher(None, part, run, autojunk=False).ratio() for run in runs]
        best = likeness.index(max(likeness))
        found.append(runs[best])
        lines = lines[best + length :]
    return GAP.join(found)


def refreshed(text: str, folder: Path) -> str:
    (folder / "examples").symlink_to(ROOT / "examples")
    output = ""

    def visit(block: re.Match[str]) -> str:
        nonlocal output
        language, body = block.groups()
        if language == "text":
            return f"```text\n{excerpt(body, output)}```"
        output = printed(language, body, folder)
        return block[0]

    return BLOCK.sub(visit, text)


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:] or runnable()):
        with tempfile.TemporaryDirectory() as scratch:
            before = page.read_text()
            after = refreshed(before, Path(scratch).resolve())
        if after != before:
            page.write_text(after)
            print(f"{page} has changed. Check that its words still fit its output.")

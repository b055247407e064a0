"""What the commands print. Results go to standard output, and all else to standard error."""

import contextlib
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import msgspec
import typer

from subspan.text import printable

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Print the evidence too.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="TABLE.KEY=VALUE",
        help="Change one key of the scenario. `subspan keys` lists them.",
    ),
]
Plugins = Annotated[
    list[str] | None,
    typer.Option("--plugin", metavar="FILE_OR_MODULE", help="Load this code of your own."),
]

_WIDEST = 100
_MARKS = {"✓": ("green", "+"), "✗": ("red", "x"), "?": ("yellow", "?"), "·": ("blue", "-")}


def print_json(value: Any) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(msgspec.json.encode(value) + b"\n")


def print_lines(lines: list[str]) -> None:
    """A mark that opens a line, as in `  ✓ Delivery`, has colour on a terminal."""
    for line in map(printable, lines):
        is_marked = line[:2] == "  " and line[2:3] in _MARKS and line[3:4] == " "
        print(f"  {_shown(line[2])}{line[3:]}" if is_marked else line)


def screen_width() -> int:
    return min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST)


def _shown(mark: str) -> str:
    colour, in_ascii = _MARKS[mark]
    if not (sys.stdout.encoding or "utf").lower().startswith("utf"):
        mark = in_ascii
    is_plain = not sys.stdout.isatty() or os.getenv("NO_COLOR") or os.getenv("TERM") == "dumb"
    return mark if is_plain else typer.style(mark, fg=colour, bold=True)


def notify(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


@contextlib.contextmanager
def counting(what: str) -> Iterator[Callable[[int, int], None]]:
    """Shows how many of a total are done: as a bar on a terminal, and else at each tenth."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    progress = Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console)
    task = progress.add_task(what, total=None)

    def tell(done: int, total: int) -> None:
        progress.update(task, completed=done, total=total)
        if not console.is_terminal and done * 10 // total != (done - 1) * 10 // total:
            notify(f"{done} of {total} {what}")

    with progress if console.is_terminal else contextlib.nullcontext():
        yield tell

"""What the commands print. Results go to standard output, and all else to standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import msgspec
import typer

from subspan.text import printable

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Change one key of the scenario."),
]
Plugins = Annotated[
    list[str] | None,
    typer.Option("--plugin", metavar="FILE_OR_MODULE", help="Load this code of your own."),
]


def print_json(value: Any) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(msgspec.json.encode(value) + b"\n")


def print_lines(lines: list[str]) -> None:
    for line in lines:
        print(printable(line))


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

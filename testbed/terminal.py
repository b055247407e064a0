"""What the commands print. Results go to standard output, and all else to standard error."""

import sys
from typing import Annotated, Any

import msgspec
import typer

from subspan.text import printable

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Change one key of the scenario."),
]


def print_json(value: Any) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(msgspec.json.encode(value) + b"\n")


def print_lines(lines: list[str]) -> None:
    for line in lines:
        print(printable(line))


def notify(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)

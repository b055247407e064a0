"""The `subspan` command. Each subcommand is a file beside this one, or a service's own."""

import inspect
import sys
from importlib import import_module, metadata
from typing import Annotated

import typer

from subspan import compiled
from subspan.process.command import Command, new_app, run_app
from subspan.process.terminal import notify

_SERVICES = ("peer", "registrar", "controller")
COMMANDS = (
    "run",
    "keys",
    "topology",
    "infer",
    "locate",
    "fault",
    "sweep",
    "reproduce",
    "report",
    "compose",
    "share",
    "fetch",
    *_SERVICES,
)


def _print_version(asked: bool) -> None:
    if asked:
        from subspan.coding import kernel_name

        print(f"subspan {metadata.version('subspan')} (kernel: {kernel_name()})")
        if not compiled.in_use():
            notify(compiled.NOT_IN_USE)
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, help="Show the version and kernel."),
    ] = False,
) -> None:
    """Run a network-coded swarm, break it, and read what happened from its packets.

    \b
    Examples:
      subspan run --topology zoo:Abilene --set attacker.node=4
      subspan run --help
    """


def make_app(asked: str | None = None) -> typer.Typer:
    """With only the command that was asked for, so that it imports nothing of the others."""
    app = new_app(no_args_is_help=True, callback=_root)
    for name in [asked] if asked in COMMANDS else COMMANDS:
        command = import_module(
            f"{name}.cli" if name in _SERVICES else f"testbed.cli.{name}"
        ).command
        # Left to itself, click cuts a summary at the end of the line rather than wrap it.
        summary = (inspect.getdoc(command) or "").partition("\n\n")[0]
        app.command(name, cls=Command, short_help=" ".join(summary.split()))(command)
    return app


def main() -> None:
    run_app(lambda: make_app(sys.argv[1] if len(sys.argv) > 1 else None), "subspan")

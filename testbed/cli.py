"""The `subspan` command. Exit status: 0 all held, 1 a check failed, 2 bad input, 3 our failure."""

import inspect
import io
import signal
import sys
import traceback
import warnings
from importlib import import_module, metadata
from typing import Annotated, Any

import typer

from subspan.errors import InputError, SubspanError
from testbed.terminal import notify

COMMANDS = (
    "run",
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
    "peer",
    "registrar",
    "controller",
)


def _print_version(asked: bool) -> None:
    if asked:
        from subspan.coding import kernel_name

        print(f"subspan {metadata.version('subspan')} (kernel: {kernel_name()})")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, help="Show the version and kernel."),
    ] = False,
) -> None:
    """Run a network-coded swarm, break it, and read what happened from its packets."""


def make_app(asked: str | None = None) -> typer.Typer:
    """With only the command that was asked for, so that it imports nothing of the others."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        callback=_root,
    )
    for name in [asked] if asked in COMMANDS else COMMANDS:
        command = import_module(f"testbed.commands.{name}").command
        # Left to itself, click cuts a summary at the end of the line rather than wrap it.
        summary = (inspect.getdoc(command) or "").partition("\n\n")[0]
        app.command(name, short_help=" ".join(summary.split()))(command)
    return app


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    notify(f"note: {message}")


def main() -> None:
    warnings.showwarning = _show_warning
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's `&` turns it off
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        make_app(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="subspan")
    except SubspanError as error:
        notify(f"subspan: {error}")
        sys.exit(2 if isinstance(error, InputError) else 3)
    except Exception:
        traceback.print_exc()
        sys.exit(3)

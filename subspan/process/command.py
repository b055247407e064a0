"""Runs a command line. Exit status: 0 well, 1 a check failed, 2 bad input, 3 our own failure."""

import io
import signal
import sys
import traceback
import warnings
from collections.abc import Callable
from typing import Any

import typer
from typer.core import TyperCommand

from subspan.errors import InputError, SubspanError
from subspan.process.terminal import notify


class Command(TyperCommand):
    """Its help names an argument by its metavar alone, where typer would add the Python type."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (p for p in self.get_params(ctx) if p.param_type_name == "argument")
        return ["[OPTIONS]", *(str(each.metavar) for each in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for each in self.get_params(ctx):
            if (record := each.get_help_record(ctx)) and each.param_type_name == "argument":
                sections["Arguments"].append((str(each.metavar).strip("[]"), record[1]))
            elif record:
                sections["Options"].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def new_app(**options: Any) -> typer.Typer:
    return typer.Typer(
        add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None, **options
    )


def run_service(command: Callable[..., None], name: str) -> None:
    app = new_app()
    app.command(cls=Command)(command)
    run_app(lambda: app, f"python -m {name}")


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    notify(f"note: {message}")


def run_app(make_app: Callable[[], typer.Typer], name: str) -> None:
    warnings.showwarning = _show_warning
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's `&` turns it off
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        make_app()(prog_name=name)
    except SubspanError as error:
        notify(f"subspan: {error}")
        sys.exit(2 if isinstance(error, InputError) else 3)
    except Exception:
        traceback.print_exc()
        sys.exit(3)

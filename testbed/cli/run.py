"""`subspan run`."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from msgspec.structs import replace

from subspan.errors import InputError
from subspan.process.terminal import (
    JsonFlag,
    Plugins,
    Settings,
    Verbose,
    notify,
    print_json,
    print_lines,
    screen_width,
)
from testbed.cli.topology import GraphColumns, GraphFormat

if TYPE_CHECKING:
    from subspan.plugins.loading import PluginSources
    from testbed.engine.live import Live
    from testbed.results.assess import Outcome
    from testbed.results.result import Result
    from testbed.scenario.setup import Setup

_WATCHED_PACE = 0.5  # seconds a slot
_SLOW_MOTION = 20  # with [network]


def run(
    scenario: str | Path | Mapping[str, Any] | None = None,
    *,
    topology: str | Path | None = None,
    file: str | Path | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    transport: str = "http",
    workers: int | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    on_slot: Callable[[Live], None] | None = None,
    plugins: PluginSources = None,
) -> Result:
    """Run a scenario, given as a TOML file or as the same tables in a dict.

    `settings` changes keys of it, as `{"content.packets": 32}`. Only `out` makes a folder.

    >>> result = run(topology="line:3", transport="memory", settings={"content.size": 100})
    >>> result.ok, result.inference.edges
    (True, [('0', '1'), ('1', '2')])
    """
    from testbed.results.notebook import with_details
    from testbed.runner import Options, execute

    folder = None if out is None else Path(out)
    with _prepared(scenario, topology, file, seed, settings, plugins) as setup:
        options = Options(
            transport, workers, folder, overwrite, on_slot=on_slot, every_slot=bool(on_slot)
        )
        return with_details(execute(setup, options))


def command(
    scenario: Annotated[
        Path | None, typer.Argument(metavar="[SCENARIO]", help="A scenario in TOML.")
    ] = None,
    topology: Annotated[
        str | None, typer.Option(metavar="GRAPH", help="A file, zoo:NAME, overlay:100, ...")
    ] = None,
    format: GraphFormat = None,
    columns: GraphColumns = None,
    file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Send this file, not random bytes.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Fixes every random choice.")
    ] = None,
    assignments: Settings = None,
    transport: Annotated[
        str, typer.Option(metavar="http|memory", help="Real sockets, or one quicker process.")
    ] = "http",
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes for the peers.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="The run's folder; by default in runs/.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a run in --out.")] = False,
    control: Annotated[
        bool, typer.Option("--control", help="Let `subspan fault` reach it. Needs SUBSPAN_TOKEN.")
    ] = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="Serve a live view, and run slowly enough to see it.")
    ] = False,
    plugins: Plugins = None,
    verbose: Verbose = False,
    as_json: JsonFlag = False,
) -> None:
    """Send a file through a swarm, then infer its links and locate its attackers.

    \b
    Examples:
      subspan run examples/demo.toml
      subspan run --topology zoo:Abilene --file talk.mp4 --set attacker.node=4
      subspan run --topology overlay:1000 --transport memory --verbose
    """
    from subspan.scenario.reading import parse_settings
    from testbed.results.folder import fresh_folder
    from testbed.runner import Options, execute

    if control and not os.environ.get("SUBSPAN_TOKEN"):
        raise InputError("--control needs a token in SUBSPAN_TOKEN, for `subspan fault` to use too")
    settings: dict[str, Any] = dict(parse_settings(assignments or []))
    reading = {"topology.format": format, "topology.columns": columns and columns.split(",")}
    settings |= {key: value for key, value in reading.items() if value}
    on_watch = (lambda url: notify(f"watch: {url}")) if watch else None
    with (
        _prepared(scenario, topology, file, seed, settings, plugins) as setup,
        _progress(setup.notices) as on_slot,
    ):
        if watch and "testbed.pace" not in settings:
            setup = _slowed(setup)
        options = Options(
            *(transport, workers, out or fresh_folder(), overwrite, control, on_slot, on_watch),
            watch="127.0.0.1:0" if watch else None,
        )
        outcome = execute(setup, options)
    for notice in outcome.result.notices[len(setup.notices) :]:
        notify(f"note: {notice}")
    if as_json:
        print_json(outcome.result)
    else:
        print_lines(_in_words(outcome, verbose=verbose))
    raise typer.Exit(0 if outcome.result.ok else 1)


@contextlib.contextmanager
def _prepared(
    scenario: str | Path | Mapping[str, Any] | None,
    topology: str | Path | None,
    file: str | Path | None,
    seed: int | None,
    settings: Mapping[str, Any] | None,
    plugins: PluginSources,
) -> Iterator[Setup]:
    from subspan.plugins.loading import find_plugins, loaded
    from subspan.scenario.reading import load_scenario
    from testbed.scenario.setup import prepare

    flags = {"topology.graph": topology, "content.file": file, "seed": seed}
    given = {key: value for key, value in flags.items() if value is not None}
    with loaded(found := find_plugins(plugins)):
        yield prepare(load_scenario(scenario, {**(settings or {}), **given}), found)


def _slowed(setup: Setup) -> Setup:
    pace = _WATCHED_PACE if setup.paths is None else _SLOW_MOTION * setup.paths.tick
    scenario = replace(setup.scenario, testbed=replace(setup.scenario.testbed, pace=pace))
    return dataclasses.replace(setup, scenario=scenario)


@contextlib.contextmanager
def _progress(notices: list[str]) -> Iterator[Callable[[Live], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = BarColumn(), TextColumn("{task.description}"), TimeElapsedColumn()
    hidden = not console.is_terminal
    progress = Progress(*columns, console=console, transient=True, disable=hidden)
    task = progress.add_task("starting", total=1)

    def on_slot(live: Live) -> None:
        if live.slot == 0:
            for notice in notices:
                notify(f"note: {notice}")
            if live.address is not None:
                notify(f"control: {live.address}")
        if not hidden:
            text = f"slot {live.slot}, {live.complete} of {live.peers} peers done"
            progress.update(task, completed=live.progress, description=text)

    with contextlib.nullcontext() if hidden else progress:
        yield on_slot


def _in_words(outcome: Outcome, *, verbose: bool) -> list[str]:
    from testbed.results.screen import on_screen

    folder = Path(outcome.result.folder or "")
    has_report = outcome.setup.scenario.testbed.report
    where = f"Report: {folder / 'report.html'}" if has_report else f"Folder: {folder}"
    lines = on_screen(outcome.result, outcome.timeline, verbose=verbose, width=screen_width())
    return [*lines, "", where + "   (--verbose gives the evidence)" * (not verbose)]

"""Waits for a run's containers, and then runs the scenario in them."""

import contextlib
import logging
import os
import tomllib
from dataclasses import dataclass
from pathlib import Path

from subspan.errors import InputError
from subspan.plugins.loading import Plugin, loaded
from subspan.process.terminal import print_lines
from subspan.protocol.events import log_event
from subspan.protocol.http import HttpTransport
from subspan.scenario.reading import load_scenario, parse_settings
from testbed.backends.containers.backend import InContainers
from testbed.backends.containers.roster import Roster
from testbed.engine.live import Live
from testbed.results.folder import write_result
from testbed.results.screen import on_screen
from testbed.runner import Options, launch
from testbed.scenario.setup import Setup, prepare

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ObserverOptions:
    listen: str
    names: str
    least_peers: int
    patience: float
    fit: bool
    out: Path
    watch: str | None
    plugins: list[Plugin]


async def observe(options: ObserverOptions) -> int:
    """The exit status: 0 if no check failed."""
    out = options.out
    async with contextlib.AsyncExitStack() as stack:
        stack.callback(_remove_if_empty, out)
        stack.enter_context(loaded(options.plugins))
        transport = HttpTransport()
        stack.push_async_callback(transport.close)
        roster = Roster(transport, options.names)
        log.info("the observer is at %s", await transport.serve(roster, options.listen))
        stack.push_async_callback(roster.say_farewell)
        await roster.gather(options.least_peers, options.patience)
        setup = _prepare(len(roster.with_role("peer")), options)

        def make_backend(logs: Path) -> InContainers:
            stack.callback(_log_to(logs / "observer.log").close)
            return InContainers(
                roster, setup.scenario.testbed.deadline, out / "tables/containers.csv"
            )

        def on_slot(live: Live) -> None:
            if not live.slot:
                log.info("the run begins, with %d nodes", live.peers + 1)

        run = Options(
            out=out, on_slot=on_slot, watch=options.watch, on_event=lambda e: log_event(e, log)
        )
        outcome = await launch(setup, run, make_backend)
        result = outcome.result
        result.folder = out.name  # its path in here means nothing outside
        write_result(out, result)
        notes = [f"note: {notice}" for notice in result.notices]
        print_lines([*notes, *on_screen(result, outcome.timeline), "", f"Folder: {out.name}"])
    return 0 if result.ok else 1


def _prepare(containers: int, options: ObserverOptions) -> Setup:
    try:
        tables = tomllib.loads(os.environ.get("SUBSPAN_SCENARIO_TOML", ""))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"SUBSPAN_SCENARIO_TOML is not TOML: {error}") from None
    graph = f"{'overlay' if containers > 3 else 'line'}:{containers + 1}"
    settings = {"topology.graph": graph} if options.fit else {}
    settings |= parse_settings(os.environ.get("SUBSPAN_SET", "").split())
    setup = prepare(load_scenario(tables, settings), options.plugins)
    if not tables and not settings:
        setup.notices.append("SUBSPAN_SCENARIO_TOML is empty, so every setting has its default")
    if (idle := containers + 1 - len(setup.topology.nodes)) > 0:
        setup.notices.append(f"{idle} containers stayed idle: the graph has too few nodes")
    return setup


def _log_to(path: Path) -> logging.Handler:
    handler, root = logging.FileHandler(path, encoding="utf-8"), logging.getLogger()
    handler.setFormatter(root.handlers[0].formatter)
    root.addHandler(handler)
    return handler


def _remove_if_empty(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.rmdir()

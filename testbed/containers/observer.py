"""Waits for the containers, directs the run in them, and writes its folder."""

import asyncio
import contextlib
import dataclasses
import logging
import os
import secrets
import tempfile
import time
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from subspan.errors import InputError
from subspan.protocol.access import Secret
from subspan.protocol.events import log_event
from subspan.protocol.http import HttpTransport
from testbed.containers.crew import ContainerCrew, ContainerDirector
from testbed.containers.deployment import InContainers
from testbed.containers.roster import Roster
from testbed.outcome import folder
from testbed.outcome.assess import Outcome, assess
from testbed.outcome.result import Timing
from testbed.outcome.summary import summarise
from testbed.outcome.timeline import Timeline
from testbed.reports.watch import Watch
from testbed.running.content import make_content
from testbed.scenario.reading import load_scenario, parse_settings
from testbed.scenario.setup import Setup, prepare
from testbed.standalone.keys import TOKEN, read_key
from testbed.tables import write_table
from testbed.terminal import print_lines

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Brief:
    listen: str
    names: str
    least_peers: int
    fit: bool
    out: Path
    watch: str | None


async def observe(brief: Brief) -> int:
    """The exit status: 0 if every check held."""
    began = time.perf_counter()
    async with contextlib.AsyncExitStack() as stack:
        stack.callback(_remove_if_empty, brief.out)
        transport = HttpTransport()
        stack.push_async_callback(transport.close)
        roster = Roster(transport, brief.names)
        log.info("the observer is at %s", await transport.serve(roster, brief.listen))
        await roster.gather(brief.least_peers)
        stack.push_async_callback(roster.say_farewell)
        setup = _prepare(len(roster.with_role("peer")), fit=brief.fit)
        folder.claim(brief.out, setup.scenario, overwrite=False)
        stack.callback(_log_to(brief.out / "logs" / "observer.log").close)
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        outcome = await _conduct(brief, setup, roster, scratch, began, stack)
        await asyncio.to_thread(folder.write_outcome, brief.out, outcome)
        result = outcome.result
        parts = [("Note", notice) for notice in result.notices]
        parts += [*summarise(result, outcome.timeline.labels), ("Folder", brief.out.name)]
        print_lines([f"{heading:<10}{text}" for heading, text in parts])
    return 0 if result.ok else 1


def _prepare(containers: int, *, fit: bool) -> Setup:
    try:
        tables = tomllib.loads(os.environ.get("SUBSPAN_SCENARIO_TOML", ""))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"SUBSPAN_SCENARIO_TOML is not TOML: {error}") from None
    graph = f"{'overlay' if containers > 3 else 'line'}:{containers + 1}"
    settings = {"topology.graph": graph} if fit else {}
    settings |= parse_settings(os.environ.get("SUBSPAN_SET", "").split())
    setup = prepare(load_scenario(tables, settings))
    if not tables and not settings:
        setup.notices.append("SUBSPAN_SCENARIO_TOML is empty, so every setting has its default")
    if (idle := containers + 1 - len(setup.topology.nodes)) > 0:
        setup.notices.append(f"{idle} containers stayed idle: the graph has too few nodes")
    return setup


async def _conduct(
    brief: Brief,
    setup: Setup,
    roster: Roster,
    scratch: Path,
    began: float,
    stack: contextlib.AsyncExitStack,
) -> Outcome:
    secret = Secret(read_key(TOKEN) or secrets.token_urlsafe(24))
    content = await asyncio.to_thread(make_content, setup, scratch)
    deployment = InContainers(
        roster, len(setup.topology.nodes) - 1, setup.scenario.testbed.deadline
    )
    stack.push_async_callback(deployment.close)
    crew = ContainerCrew(setup, deployment, secret)
    director = ContainerDirector(setup, content.manifest, crew)
    log_new_events = _event_logger(director.timeline)
    stack.callback(log_new_events)  # those of a run that fails, too
    _write_placement(brief.out / "tables", crew)
    await deployment.send_content(content.path)
    await crew.start(content)
    await director.assemble()
    if brief.watch is not None:
        watch = Watch(director, secret)
        await stack.enter_async_context(watch.serving(brief.out / "report.html", brief.watch))
    log.info("the run begins, with %d nodes", len(setup.topology.nodes))
    started = time.perf_counter()
    ended = await director.disseminate(log_new_events)
    disseminated = time.perf_counter()
    conclusion, records = await director.conclude()
    log_new_events()
    spans = started - began, disseminated - started, time.perf_counter() - disseminated
    outcome = assess(director, content.manifest, ended, conclusion, records)
    outcome.result.timing = Timing(*(round(span, 4) for span in spans))
    outcome.result.workers, outcome.result.folder = len(crew.containers), brief.out.name
    return await _with_copies(outcome, deployment, crew, scratch)


def _event_logger(timeline: Timeline) -> Callable[[], None]:
    """Each call logs the events that the timeline has gained since the last."""
    logging.getLogger(ContainerDirector.__module__).setLevel(
        logging.WARNING
    )  # it would repeat them
    logged = 0

    def log_new_events() -> None:
        nonlocal logged
        for event in timeline.events[logged:]:
            log_event(event, log)
        logged = len(timeline.events)

    return log_new_events


async def _with_copies(
    outcome: Outcome, deployment: InContainers, crew: ContainerCrew, scratch: Path
) -> Outcome:
    """Bring over the decoded files that the folder keeps."""
    scenario, timeline = outcome.setup.scenario, outcome.timeline
    copies = scenario.testbed.copies if scenario.content.file else 0
    records = {name: replace(record, path=None) for name, record in outcome.records.items()}
    whole = [
        (name, record.path)
        for name in timeline.nodes
        if (record := outcome.records.get(name)) and record.path and record.sha256
        if name not in timeline.attackers
    ]
    for number, (name, remote) in enumerate(whole if copies == "all" else whole[:copies]):
        await deployment.fetch_copy(crew.worker_of[name], remote, scratch / str(number))
        records[name] = replace(records[name], path=str(scratch / str(number)))
    return dataclasses.replace(outcome, records=records)


def _write_placement(tables: Path, crew: ContainerCrew) -> None:
    tables.mkdir(exist_ok=True)
    rows = ((name, crew.containers[index].name) for name, index in crew.worker_of.items())
    write_table(tables / "containers.csv", ("node", "container"), rows)


def _log_to(path: Path) -> logging.Handler:
    handler, root = logging.FileHandler(path, encoding="utf-8"), logging.getLogger()
    handler.setFormatter(root.handlers[0].formatter)
    root.addHandler(handler)
    return handler


def _remove_if_empty(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.rmdir()

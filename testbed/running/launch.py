"""One run from start to end."""

import asyncio
import contextlib
import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from subspan.errors import InputError, RunError
from subspan.protocol.access import Secret
from subspan.protocol.http import HttpTransport
from testbed.faults import PROCESS_FAULTS
from testbed.outcome import folder
from testbed.outcome.assess import Outcome, assess
from testbed.outcome.result import Timing
from testbed.running.capacity import choose_workers
from testbed.running.content import Content, check_content, make_content
from testbed.running.crew import Crew
from testbed.running.deployment import InMemory, InProcesses
from testbed.running.director import Director
from testbed.running.live import Control, Live
from testbed.scenario.setup import Setup


@dataclass(frozen=True)
class Options:
    transport: str = "http"
    workers: int | None = None
    out: Path | None = None
    overwrite: bool = False
    control: bool = False  # take faults from outside
    on_slot: Callable[[Live], None] | None = None
    on_watch: Callable[[str], None] | None = None  # serve the live view, and tell its address here


async def launch(setup: Setup, options: Options) -> Outcome:
    out = options.out
    workers, notice = _check(setup, options)
    if out is not None:
        folder.claim(out, setup.scenario, overwrite=options.overwrite)
    try:
        async with contextlib.AsyncExitStack() as stack:
            scratch = stack.enter_context(_scratch(out))
            content = make_content(setup, scratch)
            logs = scratch if out is None else out.absolute() / "logs"
            outcome = await _conduct(setup, options, content, workers, logs, stack)
            result = outcome.result
            result.transport, result.workers = options.transport, workers
            result.notices += [notice] if notice else []
            if out is not None:
                result.folder = str(out)
                await asyncio.to_thread(folder.write_outcome, out, outcome)
    except OSError as error:
        raise RunError(f"the run could not go on: {error}") from None
    return outcome


def _check(setup: Setup, options: Options) -> tuple[int, str | None]:
    """All that can be refused before anything starts or is written."""
    if options.transport not in ("http", "memory"):
        raise InputError(f"the transport is http or memory, not {options.transport!r}")
    in_memory = options.transport == "memory"
    if in_memory and any(fault.kind in PROCESS_FAULTS for fault in setup.scenario.fault):
        raise InputError("kill and stop faults need real processes: use --transport http")
    if options.workers is not None and options.workers < 1:
        raise InputError(f"--workers must be at least 1, not {options.workers}")
    if options.out is not None:
        folder.check_free(options.out, setup.scenario, overwrite=options.overwrite)
    Secret(os.environ.get("SUBSPAN_TOKEN") or None)
    check_content(setup, options.out or Path(tempfile.gettempdir()))
    return (1, None) if in_memory else choose_workers(setup, options.workers)


@contextlib.contextmanager
def _scratch(out: Path | None) -> Iterator[Path]:
    path = Path(tempfile.mkdtemp(prefix="subspan-")) if out is None else out / folder.SCRATCH
    path.mkdir(exist_ok=True)
    try:
        yield path.absolute()
    finally:
        shutil.rmtree(path, ignore_errors=True)


async def _conduct(
    setup: Setup,
    options: Options,
    content: Content,
    workers: int,
    logs: Path,
    until_written: contextlib.AsyncExitStack,
) -> Outcome:
    began, over_http = time.perf_counter(), options.transport == "http"
    secret = Secret(os.environ.get("SUBSPAN_TOKEN") or secrets.token_urlsafe(24))
    async with contextlib.AsyncExitStack() as stack:
        deployment = InProcesses(logs) if over_http else InMemory()
        stack.push_async_callback(deployment.close)
        crew = Crew(setup, deployment, workers, secret if over_http else Secret(None))
        director = Director(setup, content.manifest, crew, has_processes=over_http)
        live = Live(director)
        if options.control:
            outside = HttpTransport()
            stack.push_async_callback(outside.close)
            live.address = await outside.serve(Control(director, secret))
        await crew.start(content)
        await director.assemble()
        if options.on_watch is not None and options.out is not None:
            from testbed.reports.watch import Watch

            watch = Watch(director, secret)
            await until_written.enter_async_context(watch.serving(options.out / "report.html"))
            # A token that came from the environment is not ours to print.
            fragment = "" if os.environ.get("SUBSPAN_TOKEN") else f"#{secret.operator}"
            options.on_watch(watch.address + fragment)
            await watch.wait_for_viewer()
        started = time.perf_counter()
        on_slot = options.on_slot or (lambda _: None)
        ended = await director.disseminate(lambda: on_slot(live))
        disseminated = time.perf_counter()
        conclusion, records = await director.conclude()
        analysed = time.perf_counter()
    outcome = assess(director, content.manifest, ended, conclusion, records)
    spans = started - began, disseminated - started, analysed - disseminated
    outcome.result.timing = Timing(*(round(span, 4) for span in spans))
    return outcome

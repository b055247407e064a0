"""One run: a scenario goes to the engine, its record is scored, and the results get a report."""

import asyncio
import contextlib
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from subspan.errors import InputError, RunError
from subspan.plugins.registry import REGISTRIES
from subspan.process.blocking import block_on
from subspan.process.tokens import TOKEN, read_key
from subspan.protocol.access import Secret
from subspan.protocol.http import HttpTransport
from subspan.protocol.messages import Event
from testbed.backends.capacity import choose_workers
from testbed.backends.memory import InMemory
from testbed.backends.processes import InProcesses
from testbed.engine.backend import Backend
from testbed.engine.content import check_content, make_content
from testbed.engine.live import Control, Live
from testbed.engine.loop import Engine
from testbed.results import folder
from testbed.results.assess import Outcome, assess
from testbed.results.result import Timing
from testbed.scenario.faults import PROCESS_FAULTS
from testbed.scenario.setup import Setup

MakeBackend = Callable[[Path], Backend]  # given the folder for its logs


@dataclass(frozen=True)
class Options:
    transport: str = "http"
    workers: int | None = None
    out: Path | None = None
    overwrite: bool = False
    control: bool = False  # take faults from outside
    on_slot: Callable[[Live], None] | None = None
    on_watch: Callable[[str], None] | None = None  # is told the live view's address
    watch: str | None = None  # where to serve the live view
    every_slot: bool = False  # with [network], `on_slot` sees those in which nothing happens too
    on_event: Callable[[Event], None] | None = None


def execute(setup: Setup, options: Options) -> Outcome:
    return block_on(launch(setup, options))


async def launch(
    setup: Setup, options: Options, make_backend: MakeBackend | None = None
) -> Outcome:
    """By default on the backend that `options.transport` names."""
    out, scenario = options.out, setup.scenario
    token = read_key(TOKEN)
    secret = Secret(token or secrets.token_urlsafe(24))
    make_backend = make_backend or _choose_backend(setup, options)
    check_content(setup, out or Path(tempfile.gettempdir()))
    if out is not None:
        folder.check_free(out, scenario, overwrite=options.overwrite)
        folder.claim(out, scenario, setup.plugins, overwrite=options.overwrite)
    try:
        async with contextlib.AsyncExitStack() as until_written:
            scratch = until_written.enter_context(_scratch(out))
            content = await asyncio.to_thread(make_content, setup, scratch)
            began = time.perf_counter()
            backend = make_backend(scratch if out is None else out.absolute() / "logs")
            async with contextlib.AsyncExitStack() as stack:
                stack.push_async_callback(backend.close)
                engine = Engine(
                    setup, content, backend, secret if backend.has_processes else Secret(None)
                )
                engine.on_event = options.on_event
                live = Live(engine)
                if options.control:
                    outside = HttpTransport()
                    stack.push_async_callback(outside.close)
                    live.address = await outside.serve(Control(engine, secret))
                await engine.assemble()
                if options.watch is not None and out is not None:
                    # A token that came from the environment is not ours to print.
                    fragment = "" if token else f"#{secret.operator}"
                    await _serve_view(engine, secret, fragment, options, until_written)
                outcome = await _play(setup, engine, live, options, began)
                copies = {
                    name: await backend.fetch_file(engine.worker_of[name], path, scratch)
                    for name, path in (folder.copies_to_keep(outcome) if out else {}).items()
                }
            if out is not None:
                outcome.result.folder = str(out)
                await asyncio.to_thread(_write, out, outcome, copies)
    except OSError as error:
        raise RunError(f"the run could not go on: {error}") from None
    return outcome


def _choose_backend(setup: Setup, options: Options) -> MakeBackend:
    scenario = setup.scenario
    if options.transport not in ("http", "memory"):
        raise InputError(f"the transport is http or memory, not {options.transport!r}")
    if options.workers is not None and options.workers < 1:
        raise InputError(f"--workers must be at least 1, not {options.workers}")
    if options.transport == "memory":
        if any(fault.kind in PROCESS_FAULTS for fault in scenario.fault):
            raise InputError("kill and stop faults need real processes: use --transport http")
        return lambda _: InMemory()
    check_portable(scenario.extensions())
    workers, notice = choose_workers(setup.topology, scenario.rewiring.max_degree, options.workers)
    setup.notices.extend([notice] if notice else [])
    return lambda logs: InProcesses(logs, workers, scenario.testbed.deadline)


def check_portable(names: set[str]) -> None:
    """Refuse what only this process has, before it is asked of another."""
    for name in sorted(names):
        if any(getattr(each.get(name), "__module__", "") == "__main__" for each in REGISTRIES):
            raise InputError(
                f"{name!r} is defined in a script or notebook, where other processes cannot find "
                "it: put it in a file (in a notebook, with %%writefile) and give that as a plug-in"
            )


@contextlib.contextmanager
def _scratch(out: Path | None) -> Iterator[Path]:
    path = Path(tempfile.mkdtemp(prefix="subspan-")) if out is None else out / folder.SCRATCH
    path.mkdir(exist_ok=True)
    try:
        yield path.absolute()
    finally:
        shutil.rmtree(path, ignore_errors=True)


async def _serve_view(
    engine: Engine,
    secret: Secret,
    fragment: str,
    options: Options,
    stack: contextlib.AsyncExitStack,
) -> None:
    from testbed.reports.watch import Watch

    assert options.out is not None and options.watch is not None
    watch = Watch(engine, secret)
    await stack.enter_async_context(watch.serving(options.out / "report.html", options.watch))
    if options.on_watch is not None:
        options.on_watch(watch.address + fragment)
        await watch.wait_for_viewer()


async def _play(
    setup: Setup, engine: Engine, live: Live, options: Options, began: float
) -> Outcome:
    started = time.perf_counter()
    on_slot = options.on_slot or (lambda _: None)
    ended = await engine.disseminate(lambda: on_slot(live), every_slot=options.every_slot)
    disseminated = time.perf_counter()
    record = await engine.conclude(ended)
    spans = started - began, disseminated - started, time.perf_counter() - disseminated
    outcome = assess(setup, record)
    outcome.result.timing = Timing(*(round(span, 4) for span in spans))
    outcome.result.transport = options.transport
    outcome.result.workers = len(set(engine.worker_of.values()))
    return outcome


def _write(out: Path, outcome: Outcome, copies: dict[str, Path]) -> None:
    trace = folder.write_outcome(out, outcome, copies)
    if outcome.setup.scenario.testbed.report:  # last, so that a fault in it loses nothing else
        from testbed.reports.page import write_report

        write_report(out, trace)

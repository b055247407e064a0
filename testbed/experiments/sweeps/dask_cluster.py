"""A sweep's runs on a Dask cluster."""

import asyncio
import contextlib
import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import msgspec

from subspan.errors import InputError, RunError
from testbed.experiments.sweeps.grid import Run
from testbed.experiments.sweeps.pools import OnDone, encode_job
from testbed.experiments.sweeps.worker import Done, perform

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 15
_POLL_SECONDS = 1.0
_MOST_TRIES = 3
_SILENCE_SECONDS = 120  # a scheduler that is only busy answers sooner
_INSTALL = "install this version of subspan[dask] on the scheduler and on every worker"


async def run_on_dask(runs: list[Run], transport: str, scheduler: str, on_done: OnDone) -> None:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'subspan[dask]'") from None
    with _without_client_tracebacks():
        try:
            client = await Client(  # type: ignore[no-untyped-call]
                scheduler, asynchronous=True, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler at {scheduler}: {error}") from None
        tasks = [
            asyncio.create_task(_collect(client, scheduler, runs, transport, on_done)),
            asyncio.create_task(_watch(client, scheduler)),
        ]
        try:
            await next(asyncio.as_completed(tasks))
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            with contextlib.suppress(OSError):
                await client.close(timeout=2)


async def _collect(
    client: Any, scheduler: str, runs: list[Run], transport: str, on_done: OnDone
) -> None:
    """The files go to the workers apart from the graph, which the scheduler would have to keep.

    Dask cannot make them again if it loses the workers that have them. So they are sent anew.
    """
    paths = sorted({path for run in runs for path in run.point.scenario.files().values()})
    contents, in_vain = {path: Path(path).read_bytes() for path in paths}, 0
    while runs:
        await _check_workers(client, scheduler)
        try:
            (files,) = await client.scatter([contents], hash=False) if contents else [contents]
        except OSError:  # a worker left while the files were on their way
            left = runs
        else:
            left = await _submit(client, scheduler, runs, transport, files, on_done)
        if client.status != "running":
            raise _lost(scheduler)
        in_vain, runs = in_vain + 1 if len(left) == len(runs) else 0, left
        if in_vain == _MOST_TRIES:
            raise RunError(f"the Dask workers died {in_vain} times before they finished a run")


async def _submit(
    client: Any, scheduler: str, runs: list[Run], transport: str, files: Any, on_done: OnDone
) -> list[Run]:
    """Gives the runs that Dask dropped."""
    from distributed import as_completed

    futures = {
        client.submit(perform, encode_job(run, transport), files, pure=False): run for run in runs
    }
    async for future in as_completed(futures, loop=client.loop):  # type: ignore[no-untyped-call]
        try:
            line = await future
        except Exception as error:
            if client.status != "running":
                raise _lost(scheduler) from None
            if isinstance(error, CancelledError):
                continue
            raise _failed(futures[future], error) from None
        on_done(futures.pop(future), msgspec.json.decode(line, type=Done))
    return list(futures.values())


async def _check_workers(client: Any, scheduler: str) -> None:
    """A worker dies of a task that it cannot load, so ask with a function that any Python has."""
    try:
        while not (found := await client.run(find_spec, "testbed", on_error="ignore")):  # noqa: ASYNC110
            await asyncio.sleep(_POLL_SECONDS)
    except OSError:
        raise _lost(scheduler) from None
    if lacking := sorted(worker for worker, spec in found.items() if spec is None):
        raise RunError(f"Subspan is not installed on the Dask worker at {lacking[0]}: {_INSTALL}")


async def _watch(client: Any, scheduler: str) -> None:
    """Waiting for workers is right, as a batch queue may bring them later, but not in silence."""
    had_workers = True
    while client.status == "running":
        try:
            async with asyncio.timeout(_SILENCE_SECONDS):
                has_workers = bool(await client.nthreads())
        except OSError:
            break
        if had_workers and not has_workers:
            log.warning(
                "the Dask scheduler at %s has no workers, so the sweep waits: "
                "start some with `dask worker %s`",
                scheduler,
                scheduler,
            )
        had_workers = has_workers
        await asyncio.sleep(_POLL_SECONDS)
    raise _lost(scheduler)


def _lost(scheduler: str) -> RunError:
    return RunError(
        f"lost the Dask scheduler at {scheduler}; finished runs are kept, "
        "and the same command goes on from them"
    )


def _failed(run: Run, error: Exception) -> RunError:
    if isinstance(error, ImportError) or "deserializ" in str(error):
        return RunError(f"the Dask cluster cannot load Subspan: {_INSTALL}")
    return RunError(f"seed {run.seed} failed on the Dask cluster: {error!r}")


@contextlib.contextmanager
def _without_client_tracebacks() -> Iterator[None]:
    """Dask's client logs one for each call that a lost scheduler cuts short; we name the cause."""

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    client_log = logging.getLogger("distributed.client")
    client_log.addFilter(is_plain)
    try:
        yield
    finally:
        client_log.removeFilter(is_plain)

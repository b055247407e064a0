"""Where a sweep's runs happen: in processes on this machine, or on a Dask cluster."""

import asyncio
import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import msgspec

from subspan.errors import InputError, RunError
from testbed.sweeps.grid import Run, files_of
from testbed.sweeps.worker import Done, Job, perform

OnDone = Callable[[Run, Done], None]

_CONNECT_SECONDS = 15


def _job(run: Run, transport: str) -> bytes:
    return msgspec.json.encode(Job(run.scenario, transport))


async def run_here(runs: list[Run], transport: str, jobs: int, on_done: OnDone) -> None:
    """Not multiprocessing: its children would import the caller's script, from their folder."""
    waiting = iter(runs)
    workers = [
        asyncio.ensure_future(_work(waiting, transport, on_done))
        for _ in range(min(jobs, len(runs)))
    ]
    try:
        await asyncio.gather(*workers)
    finally:
        for worker in workers:
            worker.cancel()
        await asyncio.gather(*workers, return_exceptions=True)


async def _work(waiting: Iterator[Run], transport: str, on_done: OnDone) -> None:
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "testbed.sweeps.worker"),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        cwd=Path(__file__).anchor,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,
    )
    assert process.stdin is not None and process.stdout is not None
    try:
        for run in waiting:
            process.stdin.write(_job(run, transport) + b"\n")
            line = await process.stdout.readline()
            if not line:
                raise RunError(f"a worker died on seed {run.seed}; the same command goes on")
            on_done(run, msgspec.json.decode(line, type=Done))
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
        process.stdin.close()
        await process.wait()


async def run_on_dask(runs: list[Run], transport: str, scheduler: str, on_done: OnDone) -> None:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'subspan[dask]'") from None
    try:
        client = await Client(  # type: ignore[no-untyped-call]
            scheduler, asynchronous=True, timeout=_CONNECT_SECONDS, set_as_default=False
        )
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler at {scheduler}: {error}") from None
    async with client:
        paths = sorted({path for run in runs for path in files_of(run.point.scenario)})
        files = client.submit(dict, [(str(path), path.read_bytes()) for path in paths])
        futures = {
            client.submit(perform, _job(run, transport), files, pure=False): run for run in runs
        }
        async for future in as_completed(futures, loop=client.loop):  # type: ignore[no-untyped-call]
            try:
                line = await future
            except Exception as error:
                raise RunError(
                    f"a Dask worker failed: {error!r}; is Subspan installed on it?"
                ) from None
            on_done(futures.pop(future), msgspec.json.decode(line, type=Done))

"""A sweep's runs in processes on this machine."""

import asyncio
import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import msgspec

from subspan.errors import RunError
from testbed.experiments.sweeps.grid import Run
from testbed.experiments.sweeps.worker import Done, Job

OnDone = Callable[[Run, Done], None]


def encode_job(run: Run, transport: str) -> bytes:
    return msgspec.json.encode(Job(run.scenario, transport, list(run.point.plugins)))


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
        *(sys.executable, "-P", "-m", "testbed.experiments.sweeps.worker"),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        cwd=Path(__file__).anchor,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,
    )
    assert process.stdin is not None and process.stdout is not None
    try:
        for run in waiting:
            process.stdin.write(encode_job(run, transport) + b"\n")
            line = await process.stdout.readline()
            if not line:
                raise RunError(f"a worker died on seed {run.seed}; the same command goes on")
            on_done(run, msgspec.json.decode(line, type=Done))
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
        process.stdin.close()
        await process.wait()

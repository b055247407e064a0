"""Runs a coroutine from plain code, also where a loop is already running, as in a notebook."""

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

Value = TypeVar("Value")
MakeLoop = Callable[[], asyncio.AbstractEventLoop] | None


def block_on(coroutine: Coroutine[Any, Any, Value], make_loop: MakeLoop = None) -> Value:
    if not _loop_is_running():
        return _run(coroutine, make_loop)
    started: Future[asyncio.Task[Value]] = Future()

    async def main() -> Value:
        task = asyncio.create_task(coroutine)
        started.set_result(task)
        return await task

    with ThreadPoolExecutor(1) as thread:
        outcome = thread.submit(_run, main(), make_loop)
        try:
            return outcome.result()
        except KeyboardInterrupt:  # leaving the block waits for the coroutine to clean up
            task = started.result()
            task.get_loop().call_soon_threadsafe(task.cancel)
            raise


def _run(coroutine: Coroutine[Any, Any, Value], make_loop: MakeLoop) -> Value:
    """The value goes round the task, whose repr asyncio.run takes, with all that it returned."""
    values: list[Value] = []

    async def keep() -> None:
        values.append(await coroutine)

    with asyncio.Runner(loop_factory=make_loop) as runner:
        runner.run(keep())
    return values[0]


def _loop_is_running() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True

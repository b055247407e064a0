"""A service in a thread of its own, so that it runs the same under a script and a notebook."""

import asyncio
import contextlib
import threading
from collections.abc import Awaitable, Callable, Coroutine
from concurrent.futures import Future
from typing import Any, Self

from subspan.plugins.loading import PluginSources, find_plugins, loaded
from subspan.process.blocking import MakeLoop
from subspan.protocol.http import HttpTransport, Tls
from subspan.protocol.service import Service

Ready = Callable[[str, Service], None]
ServiceMain = Callable[[HttpTransport, Ready], Awaitable[None]]


class Running:
    """A service that listens at `address` until it is stopped, as leaving a `with` block does."""

    make_loop: MakeLoop = None

    def __init__(self, main: ServiceMain, tls: Tls | None = None) -> None:
        self._ready: Future[tuple[str, Service]] = Future()
        self._task: Future[asyncio.Task[Any]] = Future()
        self._ended: Future[None] = Future()
        threading.Thread(target=self._run, args=(main, tls), daemon=True).start()
        try:
            self.address, self._service = self._ready.result()
        except KeyboardInterrupt:
            self.stop()
            raise

    def status(self) -> dict[str, Any]:
        """What `/v1/status` says."""

        async def read() -> dict[str, Any]:
            return self._service.status()

        if self._ended.done():
            return self._service.status()
        return asyncio.run_coroutine_threadsafe(read(), self._task.result().get_loop()).result(60)

    def wait(self) -> None:
        """Block until it is stopped. Raises whatever made it fail."""
        self._ended.result()

    def stop(self) -> None:
        task = self._task.result()
        with contextlib.suppress(RuntimeError):  # it has ended already
            task.get_loop().call_soon_threadsafe(task.cancel)
        self.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _run(self, main: ServiceMain, tls: Tls | None) -> None:
        async def live() -> None:
            task = asyncio.current_task()
            assert task is not None
            self._task.set_result(task)
            transport = HttpTransport(tls)
            try:
                await main(transport, lambda *ready: self._ready.set_result(ready))
            finally:
                await transport.close()

        try:
            runner = asyncio.Runner(loop_factory=self.make_loop)
            with contextlib.suppress(asyncio.CancelledError), runner:
                runner.run(live())
        except BaseException as error:
            if not self._ready.done():
                self._ready.set_exception(error)
            self._ended.set_exception(error)
        else:
            self._ended.set_result(None)


def start_service(
    prepare: Callable[[], ServiceMain], tls: Tls | None, plugins: PluginSources
) -> Running:
    """The plug-ins are loaded from before `prepare` reads the scenario until the service ends."""

    async def main(transport: HttpTransport, ready: Ready) -> None:
        with loaded(find_plugins(plugins)):
            await prepare()(transport, ready)

    return Running(main, tls)


async def until_one_ends(*jobs: Coroutine[Any, Any, None]) -> None:
    """Run jobs side by side. Unlike a task group, this raises a job's error as it is."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    except ExceptionGroup as group:
        raise group.exceptions[0] from None
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

"""Where a run's services live: in processes of their own over HTTP, or in this one in memory."""

import asyncio
import contextlib
import os
import signal
import socket
import sys
from abc import ABC, abstractmethod
from pathlib import Path

import msgspec

from subspan.errors import RunError
from subspan.protocol.http import HttpTransport
from subspan.protocol.memory import MemoryTransport
from subspan.protocol.transport import Transport
from testbed.running.child import Birth, create

_START_SECONDS = 120


class Deployment(ABC):
    transport: Transport

    @abstractmethod
    def reserve(self, name: str) -> str:
        """An address that stays a service's own, through its restarts."""

    @abstractmethod
    async def start(self, name: str, birth: Birth) -> str:
        """Start a service, and return its address once it answers."""

    @abstractmethod
    async def kill(self, name: str) -> None: ...

    def stop(self, name: str) -> None:
        raise NotImplementedError

    def crashed(self, name: str) -> str | None:
        """Why a service ended by itself, which is a fault of ours and not of the scenario."""
        return None

    async def close(self) -> None:
        await self.transport.close()


class InMemory(Deployment):
    transport: MemoryTransport

    def __init__(self) -> None:
        self.transport = MemoryTransport()

    def reserve(self, name: str) -> str:
        return f"memory://{name}"

    async def start(self, name: str, birth: Birth) -> str:
        return await self.transport.serve(await create(birth, self.transport), self.reserve(name))

    async def kill(self, name: str) -> None:
        self.transport.withdraw(self.reserve(name))


class InProcesses(Deployment):
    def __init__(self, logs: Path) -> None:
        self.transport = HttpTransport()
        self._logs = logs
        self._processes: dict[str, asyncio.subprocess.Process] = {}
        self._reserved: list[socket.socket] = []

    def reserve(self, name: str) -> str:
        # Bound and never listening: the system gives the port to nobody else, the service can
        # still listen on it, and callers are refused while the service is down.
        holder = socket.socket()
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        port = holder.getsockname()[1]
        if sys.platform == "linux":
            self._reserved.append(holder)
        else:  # BSD sockets would not let the service share it
            holder.close()
        return f"http://127.0.0.1:{port}"

    async def start(self, name: str, birth: Birth) -> str:
        environment = {
            key: value for key, value in os.environ.items() if "SUBSPAN_TOKEN" not in key
        }
        with (self._logs / f"{name}.log").open("ab") as log:
            process = self._processes[name] = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "testbed.running.child", name),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                stderr=log,
                cwd=self._logs,  # with -P, keeps the user's own controller.py out of reach
                env=environment | {"OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is for the launcher, which then ends the rest
            )
        assert process.stdin is not None and process.stdout is not None
        process.stdin.write(msgspec.json.encode(birth) + b"\n")
        try:
            async with asyncio.timeout(_START_SECONDS):
                address = (await process.stdout.readline()).decode().strip()
        except TimeoutError:
            raise RunError(f"the {name} did not start within {_START_SECONDS} s") from None
        if not address:
            raise RunError(f"the {name} did not start: {self._last_words(name)}")
        return address

    async def kill(self, name: str) -> None:
        process = self._processes[name]
        self._signal(process, signal.SIGKILL)
        if process.stdin is not None:
            process.stdin.close()
        await process.wait()

    def stop(self, name: str) -> None:
        self._signal(self._processes[name], signal.SIGSTOP)

    def crashed(self, name: str) -> str | None:
        return self._last_words(name) if (self._processes[name].returncode or 0) > 0 else None

    async def close(self) -> None:
        for process in self._processes.values():  # all at once, in case this wait is cancelled
            self._signal(process, signal.SIGKILL)
        for holder in self._reserved:
            holder.close()
        for name in self._processes:
            await self.kill(name)
        await super().close()

    @staticmethod
    def _signal(process: asyncio.subprocess.Process, number: int) -> None:
        if process.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(process.pid, number)

    def _last_words(self, name: str) -> str:
        lines = (self._logs / f"{name}.log").read_text(errors="replace").strip().splitlines()
        return lines[-1][-300:] if lines else "it left no log"

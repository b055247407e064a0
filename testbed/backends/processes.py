"""A run's services in processes of their own on this machine, over HTTP."""

import asyncio
import contextlib
import os
import signal
import socket
import sys
from collections.abc import Sequence
from itertools import starmap
from pathlib import Path
from typing import Any

import msgspec

from subspan.errors import RunError
from subspan.protocol.http import HttpTransport
from subspan.protocol.service import Call
from testbed.backends.clock_line import CLOCK_CALLS, ClockLine
from testbed.backends.liveness import call_while_alive, reply_while_alive
from testbed.engine.backend import Backend, ProcessSpec

_START_SECONDS = 120
_PROMPT_SECONDS = 0.05


class InProcesses(Backend):
    def __init__(self, logs: Path, workers: int, deadline: float) -> None:
        self._transport = HttpTransport()
        self._logs = logs
        self._workers = workers
        self._deadline = deadline
        self._processes: dict[str, asyncio.subprocess.Process] = {}
        self._lines: dict[str, ClockLine] = {}
        self._reserved: list[socket.socket] = []

    def place(self, nodes: Sequence[str], source: str) -> dict[str, int]:
        return {name: index % self._workers for index, name in enumerate(nodes)}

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

    async def start(self, name: str, spec: ProcessSpec) -> str:
        environment = {
            key: value for key, value in os.environ.items() if "SUBSPAN_TOKEN" not in key
        }
        ours, theirs = socket.socketpair()
        if name in self._lines:
            self._lines[name].close()
        self._lines[name] = await ClockLine.open(ours)
        with theirs, (self._logs / f"{name}.log").open("ab") as log:
            process = self._processes[name] = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "testbed.backends.child", str(theirs.fileno()), name),
                pass_fds=[theirs.fileno()],
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                stderr=log,
                cwd=self._logs,  # with -P, keeps the user's own controller.py out of reach
                env=environment | {"OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is for the launcher, which then ends the rest
            )
        assert process.stdin is not None and process.stdout is not None
        process.stdin.write(msgspec.json.encode(spec) + b"\n")
        try:
            async with asyncio.timeout(_START_SECONDS):
                address = (await process.stdout.readline()).decode().strip()
        except TimeoutError:
            raise RunError(f"the {name} did not start within {_START_SECONDS} s") from None
        if not address:
            raise RunError(f"the {name} did not start: {self._last_log_line(name)}")
        return address

    async def call(self, name: str, call: Call, *, may_be_away: bool) -> Any:
        if call.endpoint in CLOCK_CALLS:
            self._lines[name].ask(call)
            return await self._reply(name, call)
        return await call_while_alive(self._transport, call, self._deadline)

    async def call_each(self, calls: dict[str, Call], *, may_be_away: bool) -> list[Any]:
        """Prompt replies to the clock's calls need no tasks, for which every slot would wait."""
        if any(call.endpoint not in CLOCK_CALLS for call in calls.values()):
            return await super().call_each(calls, may_be_away=may_be_away)
        for name, call in calls.items():
            self._lines[name].ask(call)
        replies: list[Any] = []
        for name, call in calls.items():
            if (reply := await self._lines[name].reply(call, _PROMPT_SECONDS)) is None:
                late = list(calls.items())[len(replies) :]
                return replies + await asyncio.gather(*starmap(self._reply, late))
            replies.append(reply)
        return replies

    async def _reply(self, name: str, call: Call) -> Any:
        return await reply_while_alive(self._lines[name], self._transport, call, self._deadline)

    async def kill(self, name: str) -> None:
        if await self._end(self._processes[name]) > 0:
            raise RunError(f"the {name} crashed: {self._last_log_line(name)}")

    def stop(self, name: str) -> None:
        self._signal(self._processes[name], signal.SIGSTOP)

    async def close(self) -> None:
        for process in self._processes.values():  # all at once, in case this wait is cancelled
            self._signal(process, signal.SIGKILL)
        for holder in self._reserved:
            holder.close()
        for line in self._lines.values():
            line.close()
        for process in self._processes.values():
            await self._end(process)
        await self._transport.close()

    async def _end(self, process: asyncio.subprocess.Process) -> int:
        self._signal(process, signal.SIGKILL)
        if process.stdin is not None:
            process.stdin.close()
        return await process.wait()

    @staticmethod
    def _signal(process: asyncio.subprocess.Process, number: int) -> None:
        if process.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(process.pid, number)

    def _last_log_line(self, name: str) -> str:
        lines = (self._logs / f"{name}.log").read_text(errors="replace").strip().splitlines()
        return lines[-1][-300:] if lines else "it left no log"

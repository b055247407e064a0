"""A run's services in containers that are already there.

Under the slot clock a slot waits for every worker, as in any run. Under the free clock a worker
that does not answer is away: the run goes on, and only after the scenario's deadline is it lost.
"""

import asyncio
import logging
import secrets
import time
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from subspan.errors import RunError
from subspan.protocol.http import HttpTransport
from subspan.protocol.messages import Empty
from subspan.protocol.refusal import Failure
from subspan.protocol.service import Call
from testbed.backends.containers import calls
from testbed.backends.containers.roster import Roster
from testbed.backends.liveness import call_while_alive
from testbed.engine import orders
from testbed.engine.backend import SERVICES, Backend, ProcessSpec, worker_name
from testbed.tables import write_table

log = logging.getLogger(__name__)

_SLOT_CALL_SECONDS = 3.0
_NO_ANSWER = Failure("unreachable", "no answer")


class InContainers(Backend):
    """Worker 0 is the source's container, and the next ones are the peers'."""

    def __init__(self, roster: Roster, deadline: float, placement: Path) -> None:
        self._transport = HttpTransport()
        self._deadline = deadline
        self._placement = placement
        workers = [roster.with_role("source")[0], *roster.with_role("peer")]
        self._containers = {name: roster.with_role(name)[0] for name in SERVICES}
        self._containers |= {worker_name(index): each for index, each in enumerate(workers)}
        self._missed: dict[str, tuple[float, float]] = {}  # when first, and when last
        self.away = self._missed.keys()
        self._stops: list[asyncio.Task[Any]] = []

    def place(self, nodes: Sequence[str], source: str) -> dict[str, int]:
        peers, count = [n for n in nodes if n != source], len(self._containers) - len(SERVICES) - 1
        placed = {source: 0} | {name: 1 + index % count for index, name in enumerate(peers)}
        self._placement.parent.mkdir(exist_ok=True)
        rows = ((name, self.label(worker_name(index))) for name, index in placed.items())
        write_table(self._placement, ("node", "container"), rows)
        return placed

    def label(self, name: str) -> str:
        return self._containers[name].name

    def reserve(self, name: str) -> str:
        return self._containers[name].service_address

    async def start(self, name: str, spec: ProcessSpec) -> str:
        await self._ask(name, calls.BEGIN, spec)
        return self.reserve(name)

    async def call(self, name: str, call: Call, *, may_be_away: bool) -> Any:
        if self._containers[name].dismissed:
            self._missed.pop(name, None)
            return _NO_ANSWER
        if not may_be_away:
            return await call_while_alive(self._transport, call, self._deadline)
        if call.endpoint in (orders.SEND, orders.SETTLE):
            return await self._try(name, replace(call, seconds=_SLOT_CALL_SECONDS))
        while isinstance(
            reply := await self._try(name, replace(call, seconds=self._deadline)), Failure
        ):
            if name not in self._missed:
                break
            await asyncio.sleep(calls.HELLO_SECONDS)
        return reply

    async def kill(self, name: str) -> None:
        """A service's container stays, so that the service can start in it again."""
        container = self._containers[name]
        if name in SERVICES:
            await self._transport.call(container.call(calls.END, Empty()))
        elif not container.dismissed:
            container.dismissed = True
            await self._transport.call(container.call(calls.DIE, calls.Die()))

    def stop(self, name: str) -> None:
        order = self._containers[name].call(calls.DIE, calls.Die(after=self._deadline + 5))
        self._stops.append(asyncio.create_task(self._transport.call(order)))

    async def send_file(self, path: Path, workers: Collection[int]) -> None:
        """Over the network, so that only the observer needs any of the host's files."""
        with path.open("rb") as file:
            offset = 0
            while (data := file.read(calls.CHUNK)) or not offset:
                for worker in workers:
                    await self._ask(worker_name(worker), calls.WRITE, calls.Piece(offset, data))
                offset += calls.CHUNK

    async def fetch_file(self, worker: int, path: str, scratch: Path) -> Path:
        with (copy := scratch / secrets.token_hex(8)).open("wb") as file:
            while True:
                piece = await self._ask(
                    worker_name(worker), calls.READ, calls.Copy(path, file.tell())
                )
                if not file.write(piece.data):
                    return copy

    async def close(self) -> None:
        await asyncio.gather(*self._stops)
        await self._transport.close()

    async def _try(self, name: str, call: Call) -> Any:
        container, (first, last) = self._containers[name], self._missed.get(name, (None, 0.0))
        # One that has spoken since gets another try: it may be the engine that was held up.
        silent_until = last if container.heard >= last else time.monotonic()
        if first is not None and silent_until - first > self._deadline:
            container.dismissed = True
            del self._missed[name]
            return _NO_ANSWER
        if container.heard < last:
            return _NO_ANSWER  # its address may be nobody's now, or somebody else's
        reply = await self._transport.call(replace(call, address=container.service_address))
        if isinstance(reply, Failure) and reply.kind == "unreachable":
            if first is None:
                log.warning("%s does not answer: %s", container.name, reply.reason)
            self._missed[name] = first or time.monotonic(), time.monotonic()
        elif call.endpoint is not orders.SEND:  # it is back only once it has told its progress
            self._missed.pop(name, None)
        return reply

    async def _ask(self, name: str, endpoint: Any, message: Any) -> Any:
        reply = await self._transport.call(self._containers[name].call(endpoint, message))
        if isinstance(reply, Failure):
            raise RunError(f"the container {self.label(name)} failed: {reply.reason}")
        return reply

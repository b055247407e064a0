"""A run's services in this process, with no sockets."""

import gc
from collections.abc import Sequence
from typing import Any

from subspan.protocol.memory import MemoryTransport
from subspan.protocol.service import Call
from testbed.backends.child import create
from testbed.engine import orders
from testbed.engine.backend import Backend, ProcessSpec
from testbed.engine.worker import Worker

_ALLOCATIONS_BETWEEN_COLLECTIONS = 1_000_001


class InMemory(Backend):
    has_processes = False

    def __init__(self) -> None:
        self._transport = MemoryTransport()
        self._workers: dict[str, Worker] = {}
        # Packets make no cycles, and walking every peer again and again took a third of a run.
        self._thresholds = gc.get_threshold()
        gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS, *self._thresholds[1:])

    def place(self, nodes: Sequence[str], source: str) -> dict[str, int]:
        return dict.fromkeys(nodes, 0)

    def reserve(self, name: str) -> str:
        return f"memory://{name}"

    async def start(self, name: str, spec: ProcessSpec) -> str:
        service = await create(spec, self._transport)
        if isinstance(service, Worker):
            self._workers[name] = service
        return await self._transport.serve(service, self.reserve(name))

    async def call(self, name: str, call: Call, *, may_be_away: bool) -> Any:
        """The two orders of each slot are the testbed's own, so they need no encoding or checks."""
        if (worker := self._workers.get(name)) is not None:
            if call.endpoint is orders.SEND:
                return worker.send(call.message)
            if call.endpoint is orders.SETTLE:
                return await worker.settle(call.message)
        return await self._transport.call(call)

    async def kill(self, name: str) -> None:
        self._workers.pop(name, None)
        self._transport.withdraw(self.reserve(name))

    async def close(self) -> None:
        if self._thresholds[0] != _ALLOCATIONS_BETWEEN_COLLECTIONS:  # not another run's
            gc.set_threshold(*self._thresholds)
        await self._transport.close()

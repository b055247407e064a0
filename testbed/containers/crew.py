"""Directing workers that may vanish and come back, as containers do.

Under the slot clock a slot waits for every worker, as in any run. Under the free clock a worker
that does not answer is away: the run goes on, its orders are kept for it, and only after the
scenario's deadline is it lost.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from subspan.coding import Manifest
from subspan.protocol.access import Secret
from subspan.protocol.messages import Event
from subspan.protocol.refusal import Failure
from subspan.protocol.service import Call, Endpoint, Reply, Request
from testbed.containers import calls
from testbed.containers.deployment import InContainers
from testbed.running import orders
from testbed.running.crew import Crew
from testbed.running.director import Director
from testbed.scenario.setup import Setup

log = logging.getLogger(__name__)

_SLOT_CALL_SECONDS = 3.0


@dataclass
class _Absence:
    since: float
    tried: float


class ContainerCrew(Crew):
    def __init__(self, setup: Setup, deployment: InContainers, secret: Secret) -> None:
        self.containers = deployment.workers
        super().__init__(setup, deployment, len(self.containers), secret)
        source, others = setup.topology.source, len(self.containers) - 1
        peers = [name for name in setup.topology.nodes if name != source]
        self.worker_of = {source: 0} | {name: 1 + i % others for i, name in enumerate(peers)}
        self.away: dict[int, _Absence] = {}
        self.note: Callable[[str, list[str]], None] = lambda kind, nodes: None
        self._free = setup.scenario.protocol.clock == "free"
        self._slot = 0
        self._owed: dict[int, orders.Send] = {}

    def nodes_of(self, index: int) -> list[str]:
        return [name for name, worker in self.worker_of.items() if worker == index]

    async def ask_workers(
        self, endpoint: Endpoint[Request, Reply], messages: Mapping[int, Request]
    ) -> dict[int, Reply]:
        for message in messages.values():
            self._slot = message.slot if isinstance(message, orders.Send) else self._slot
        for index in [index for index in messages if self.containers[index].dismissed]:
            self._lose(index)
        messages = {index: each for index, each in messages.items() if index in self.workers}
        if not self._free or not self._slot:
            return await super().ask_workers(endpoint, messages)
        ask = self._try if endpoint in (orders.SEND, orders.SETTLE) else self._insist
        replies = await asyncio.gather(*(ask(i, endpoint, each) for i, each in messages.items()))
        return {i: reply for i, reply in zip(messages, replies, strict=True) if reply is not None}

    async def _insist(self, index: int, endpoint: Endpoint[Any, Any], message: Any) -> Any:
        while (reply := await self._try(index, endpoint, message)) is None:
            if index not in self.workers:
                return None
            await asyncio.sleep(calls.HELLO_SECONDS)
        return reply

    async def _try(self, index: int, endpoint: Endpoint[Any, Any], message: Any) -> Any:
        container, absence = self.containers[index], self.away.get(index)
        if endpoint is orders.SEND:
            message = self._owed[index] = _merged(self._owed.get(index), message)
        if absence and time.monotonic() - absence.since > self._deadline:
            return self._lose(index)
        if absence and container.heard < absence.tried:
            return None  # its address may be nobody's now, or somebody else's
        each_slot = endpoint in (orders.SEND, orders.SETTLE)
        seconds = _SLOT_CALL_SECONDS if each_slot else self._deadline
        token = self._worker_tokens[index]
        reply = await self._deployment.transport.call(
            Call(container.service_address, endpoint, message, token, seconds)
        )
        if isinstance(reply, Failure):
            return self._miss(index, reply)
        if endpoint is orders.SEND:
            del self._owed[index]
        elif self.away.pop(index, None):
            self.note("back", self.nodes_of(index))
        return reply

    def _miss(self, index: int, failure: Failure) -> None:
        now = time.monotonic()
        if index not in self.away:
            log.warning("%s does not answer: %s", self.containers[index].name, failure.reason)
            self.note("away", self.nodes_of(index))
        self.away.setdefault(index, _Absence(now, now)).tried = now

    def _lose(self, index: int) -> None:
        container = self.containers[index]
        container.dismissed = True
        self.away.pop(index, None)
        del self.workers[index]
        self.on_loss(container.name, self.nodes_of(index))


def _merged(older: orders.Send | None, newer: orders.Send) -> orders.Send:
    if older is None:
        return newer
    return replace(
        newer,
        states=older.states | newer.states,
        faults=older.faults if newer.faults is None else newer.faults,
        attackers=[*older.attackers, *newer.attackers],
    )


class ContainerDirector(Director):
    def __init__(self, setup: Setup, manifest: Manifest, crew: ContainerCrew) -> None:
        super().__init__(setup, manifest, crew, has_processes=True)
        self._away = crew.away
        crew.note = lambda kind, nodes: self.log(kind, *nodes)

    def log(self, kind: str, *nodes: str, **detail: Any) -> None:
        super().log(kind, *nodes, **detail)
        _announce(self.timeline.events[-1])

    def _take_events(self, events: list[Event]) -> None:
        super()._take_events(events)
        for event in events:
            if event.kind not in ("link", "unlink"):
                _announce(event)

    def _take_standing(self, standing: orders.Standing) -> None:
        name = standing.name
        if standing != self.standings.get(name, orders.Standing(name, 0, 0, False)):
            super()._take_standing(standing)

    def _reason_to_end(self) -> str | None:
        if self._away:  # waiting for a container is no stall
            self._ending.note_progress()
        return super()._reason_to_end()


def _announce(event: Event) -> None:
    words = [event.kind, *event.nodes, *(f"{key}={value}" for key, value in event.detail.items())]
    log.info("slot %d: %s", event.slot, " ".join(words))

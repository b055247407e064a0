"""The slot clock. Each slot: faults, send, settle, the controller's turn, the registrar's."""

import asyncio
import time
from collections.abc import Callable
from typing import Any

from controller import routes
from subspan.coding import Manifest
from subspan.errors import InputError, RunError
from subspan.protocol import endpoints
from subspan.protocol.messages import Empty, Event
from subspan.protocol.settings import Fault
from testbed.faults import PROCESS_FAULTS
from testbed.outcome import timeline
from testbed.outcome.timeline import Step, Timeline
from testbed.running import orders
from testbed.running.conditions import Conditions
from testbed.running.crew import SERVICES, Crew
from testbed.running.ending import Ending
from testbed.running.orders import PeerRecord, Settled, Standing
from testbed.running.pollution import kept_pollution
from testbed.scenario.setup import Setup

_IDLE_TICK = 8  # slots between the registrar's ticks when nobody has called it
_REVIVALS = 20


class Director:
    def __init__(self, setup: Setup, manifest: Manifest, crew: Crew, has_processes: bool) -> None:
        topology = setup.topology
        self.setup = setup
        self.slot = 0
        self.timeline = Timeline(
            timeline.FORMAT,
            topology.name,
            topology.source,
            topology.nodes,
            topology.labels,
            topology.positions,
            topology.clusters,
            topology.two_way or topology.assigned,
            manifest.packets,
            manifest.generations,
            attackers=[each.node for each in setup.scenario.attacker],
        )
        self.conditions = Conditions(setup, has_processes, self.log)
        self.links: set[tuple[str, str]] = set()
        self.standings: dict[str, Standing] = {}
        self.lost: set[str] = set()
        self.unfinished = set(topology.nodes) - {topology.source}
        self._crew = crew
        self._in_real_time = has_processes and setup.scenario.protocol.clock == "free"
        self._ending = Ending(setup, self._in_real_time)
        self._revivals = 0
        self._peers_slot = 0
        crew.on_loss = self._note_loss

    def log(self, kind: str, *nodes: str, **detail: Any) -> None:
        self.timeline.events.append(Event(self.slot, kind, list(nodes), detail))

    async def assemble(self) -> None:
        """Slot 0: the peers join, and get their neighbours."""
        await self._play_slot()
        directory = await self._crew.ask("registrar", endpoints.DIRECTORY, Empty())
        if directory is None or len(directory.members) < len(self.setup.waves[0]):
            raise RunError("not every peer could join the registrar; see the logs")
        self.links = set(directory.links)
        rates = {(u, v): rate for u, v, rate in self.setup.plan.links} if self.setup.plan else {}
        self.timeline.links = [(*link, rates.get(link, 1.0)) for link in directory.links]

    async def disseminate(self, on_slot: Callable[[], None]) -> str:
        """Run until there is a reason to stop, and return it."""
        scenario = self.setup.scenario
        pace = max(scenario.testbed.pace, scenario.protocol.slot_seconds * self._in_real_time)
        while True:
            on_slot()
            if reason := self._reason_to_end():
                await self._crew.tell_workers(orders.HALT, Empty())
                return reason
            began = time.monotonic()
            self.slot = self.timeline.slots = max(self.slot + 1, self._peers_slot)
            await self._play_slot()
            await asyncio.sleep(max(0.0, pace - (time.monotonic() - began)))

    async def conclude(self) -> tuple[routes.Conclusion | None, dict[str, PeerRecord]]:
        """The controller's verdicts, and only then the truth."""
        conclusion = None
        for _ in range(2):  # a service may be out, or be found dead just now
            # The short call finds a stopped controller before the long one would wait for it.
            self._take_events(await self._crew.read_log("controller"))
            if await self._restore_services():
                conclusion = await self._crew.ask("controller", routes.CONCLUDE, Empty())
            if conclusion is not None:
                self._take_events(await self._crew.read_log("controller"))
                break
        replies = await self._crew.tell_workers(orders.RECORDS, Empty())
        return conclusion, {
            n: each for reply in replies.values() for n, each in reply.peers.items()
        }

    def kept_pollution(self, records: dict[str, PeerRecord]) -> set[str]:
        content = self._crew.content
        return kept_pollution(records, content.manifest, content.path)

    def sever(self, one: str, other: str) -> None:
        """Lose every packet between two neighbours from the next slot on."""
        ends = [link for link in ((one, other), (other, one)) if link in self.links]
        if not ends:
            raise InputError(f"there is no link between {one!r} and {other!r}")
        for link in ends:
            self.conditions.schedule.add(Fault("loss", link=link, rate=1.0, start=self.slot + 1))
        self.log("severed", one, other)

    def awaited(self) -> set[str]:
        """The honest peers that lack the file and are up, or will be."""
        gone = self.conditions.schedule.gone_for_good(self.slot)
        return self.unfinished - self.conditions.attackers.keys() - self.lost - gone

    async def _play_slot(self) -> None:
        crew, slot = self._crew, self.slot
        order, begun = self.conditions.advance(slot, self.links)
        self.timeline.attackers = sorted(self.conditions.attackers)
        for fault in begun:
            if fault.kind in PROCESS_FAULTS and fault.node is not None:
                await crew.hit_worker(fault.node, stop=fault.kind == "stop")
        out = {fault.service for fault in self.conditions.schedule.active("outage", slot) if slot}
        for service in SERVICES:
            if service in out and crew.is_running(service):
                await crew.put_out(service)
            elif service not in out and not crew.is_running(service):
                await self._revive(service)
        settled = await self._exchange(order)
        for standing in sorted((s for each in settled for s in each.changed), key=lambda s: s.name):
            self._take_standing(standing)
        self._peers_slot = max((each.slot for each in settled), default=0)
        called = any(each.called for each in settled)
        for service in SERVICES:
            due = service == "registrar" and slot % _IDLE_TICK == 0
            if called or due or crew.is_busy(service):
                events = await crew.tick(service, slot)
                self._take_events(events)
                called = called or bool(events) or crew.is_busy(service)

    async def _exchange(self, order: orders.Send) -> list[Settled]:
        crew = self._crew
        sent = await crew.tell_workers(orders.SEND, order)
        due = {
            index: orders.Settle({other: each.frames.get(index, 0) for other, each in sent.items()})
            for index in sent
        }
        settled = list((await crew.ask_workers(orders.SETTLE, due)).values())
        short = sorted({index for each in settled for index in each.short} & crew.workers.keys())
        if short and await crew.ask_workers(endpoints.PING, dict.fromkeys(short, Empty())):
            raise RunError(f"frames of slot {self.slot} went missing between live workers")
        return settled

    def _take_standing(self, standing: Standing) -> None:
        name, before = standing.name, self.standings.get(standing.name)
        self.standings[name] = standing
        self._ending.note_progress()
        if standing.generation == self.timeline.generations:
            self.unfinished.discard(name)
        same = before and (before.generation, before.polluted) == (
            standing.generation,
            standing.polluted,
        )
        if standing.generation == 0 or not same:
            self.timeline.steps.append(
                Step(self.slot, name, standing.generation, standing.rank, standing.polluted)
            )

    def _take_events(self, events: list[Event]) -> None:
        self.timeline.events += events
        for event in events:
            if event.kind in ("link", "unlink"):
                one, other = event.nodes
                if event.kind == "unlink":
                    self.links -= {(one, other), (other, one)}
                else:
                    self.links |= {(one, other), (other, one)} if self.timeline.two_way else set()
                    self.links.add((one, other))

    def _note_loss(self, process: str, nodes: list[str]) -> None:
        self.lost.update(nodes)
        self.log("lost", *nodes, process=process)

    async def _revive(self, service: str) -> None:
        self._revivals += 1
        if self._revivals > _REVIVALS + len(self.conditions.schedule.faults):
            raise RunError(f"the {service} keeps dying; see its log")
        await self._crew.revive(service)
        self.log("restart", service=service)

    def _reason_to_end(self) -> str | None:
        awaited = self.awaited()
        polluted = all(name in self.standings and self.standings[name].polluted for name in awaited)
        return self._ending.reason(self.slot, awaited, polluted, self.conditions.schedule)

    async def _restore_services(self) -> bool:
        """Bring back what is out, and let a new registrar relearn the swarm from heartbeats."""
        crew, heartbeat = self._crew, self.setup.scenario.protocol.heartbeat
        for slot in range(self.slot, self.slot + 4 * heartbeat + 2):
            for service in SERVICES:
                if not crew.is_running(service):
                    await self._revive(service)
            directory = await crew.ask("registrar", endpoints.DIRECTORY, Empty())
            if directory is not None and directory.members:
                return self.timeline.source in directory.members | directory.departed
            await crew.tell_workers(orders.SETTLE, orders.Settle({}))
            await crew.tick("registrar", slot)
        return False

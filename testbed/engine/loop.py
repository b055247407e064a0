"""The run loop. Each slot: faults, send, settle, the controller's turn, the registrar's."""

import asyncio
import dataclasses
import math
import time
from collections.abc import Callable
from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from controller import routes
from controller.bottleneck import Bottlenecks
from peer.faults import LINK_FAULTS
from subspan.errors import InputError, RunError
from subspan.protocol import endpoints
from subspan.protocol.access import Secret
from subspan.protocol.frames import usual_length
from subspan.protocol.messages import Empty, Event
from subspan.protocol.settings import Fault
from testbed.engine import orders, timeline
from testbed.engine.backend import SERVICES, Backend, worker_name
from testbed.engine.conditions import Conditions
from testbed.engine.content import Content
from testbed.engine.network.deliveries import NEVER
from testbed.engine.network.model import Model, make_model
from testbed.engine.network.timers import timed_protocol
from testbed.engine.orders import Progress, Settled
from testbed.engine.pollution import kept_pollution
from testbed.engine.record import RunRecord
from testbed.engine.stop_rule import StopRule
from testbed.engine.stream import Stream, note_receipts
from testbed.engine.swarm import Swarm
from testbed.engine.timeline import Step, Timeline
from testbed.scenario.faults import PROCESS_FAULTS
from testbed.scenario.setup import Setup

_IDLE_TICK = 8  # slots between the registrar's ticks when nobody has called it
_RESTARTS = 20
_MOST_GENERATIONS_A_TICK = 4  # on one link, however fast


class Engine:
    def __init__(self, setup: Setup, content: Content, backend: Backend, secret: Secret) -> None:
        topology, manifest = setup.topology, content.manifest
        frame = usual_length(manifest)
        protocol = timed_protocol(setup, frame)
        setup = dataclasses.replace(setup, scenario=replace(setup.scenario, protocol=protocol))
        self._setup = setup
        self._content = content
        self._backend = backend
        self.slot = 0
        self.on_event: Callable[[Event], None] | None = None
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
            sites=timeline.sites_of(setup.paths),
            tick=None if setup.paths is None else setup.paths.tick,
        )
        self.conditions = Conditions(setup, backend.has_processes, self.log)
        self.links: set[tuple[str, str]] = set()
        self.progress_of: dict[str, Progress] = {}
        self.unfinished = set(topology.nodes) - (set() if manifest.messages else {topology.source})
        self._stream = Stream(setup, manifest, self.conditions)
        self.timeline.messages = self._stream.messages
        self._evicted: set[str] = set()
        self._in_flight = False
        self._swarm = Swarm(setup, backend, secret, self.log)
        self.worker_of = self._swarm.worker_of
        self._owed: dict[int, orders.Send] = {}  # to workers that are away
        self._in_real_time = backend.has_processes and setup.scenario.protocol.clock == "free"
        self._stop_rule = StopRule(setup, self._in_real_time)
        self._restarts = 0
        self._halted = False
        self._peers_slot = 0
        self._network: Model | None = None
        self._skips = setup.paths is not None or (
            bool(manifest.messages) and protocol.clock != "free"
        )
        self._registrar_period = max(_IDLE_TICK, protocol.heartbeat // 6 * self._skips)
        if setup.paths is not None:
            most = _MOST_GENERATIONS_A_TICK * manifest.packets
            self._network = make_model(
                setup.paths, self.worker_of, setup.scenario.seed, frame, most
            )
        self._wake_at = 1  # the next slot in which the network, a worker or a service has work

    def log(self, kind: str, *nodes: str, **detail: Any) -> None:
        self._record(Event(self.slot, kind, list(nodes), detail))

    async def assemble(self) -> None:
        """Slot 0: the services start, and the peers join and get their neighbours."""
        await self._swarm.start(self._content)
        await self._play_slot()
        self._swarm.may_be_away = self._in_real_time
        directory = await self._swarm.ask("registrar", endpoints.DIRECTORY, Empty())
        if directory is None or len(directory.members) < len(self._setup.waves[0]):
            raise RunError("not every peer could join the registrar; see the logs")
        self.links = set(directory.links)
        rates = {(u, v): rate for u, v, rate in self._setup.plan.links} if self._setup.plan else {}
        self.timeline.links = [(*link, rates.get(link, 1.0)) for link in directory.links]

    async def disseminate(self, on_slot: Callable[[], None], *, every_slot: bool) -> str:
        """Run until there is a reason to stop, and return it.

        Slots in which nothing happens are skipped; with `every_slot`, `on_slot` still sees them.
        """
        scenario, played = self._setup.scenario, -1
        pace = max(scenario.testbed.pace, scenario.protocol.slot_seconds * self._in_real_time)
        while True:
            on_slot()
            if reason := self._reason_to_end(self.slot - played if self._skips else 1):
                if reason == "complete" and self._counts_the_tail:
                    await self._drain()
                self._halted = True
                await self._swarm.tell_workers(orders.HALT, Empty())
                return reason
            began, played = time.monotonic(), self.slot
            while every_slot and self._next_slot() > self.slot + 1:
                self.slot = self.conditions.slot = self.slot + 1
                on_slot()
            self.slot = self.timeline.slots = self._next_slot()
            await self._play_slot()
            pause = pace * (self.slot - played if self._skips else 1)
            await asyncio.sleep(max(0.0, pause - (time.monotonic() - began)))

    @property
    def _counts_the_tail(self) -> bool:
        """Stored runs on the ideal model end with the last peer, and must count as they did."""
        paths = self._setup.paths
        return paths is not None and (paths.model == "tcp" or bool(self.timeline.messages))

    async def _drain(self) -> None:
        """Let the packets that are on their way arrive, since they count among the bytes."""
        last = self.slot + 4 * self._setup.scenario.protocol.patience
        while self._in_flight and self._next_slot() <= last:
            self.slot = self._next_slot()
            await self._play_slot()

    def _next_slot(self) -> int:
        if self._wake_at <= self.slot + 1:
            return max(self.slot + 1, self._peers_slot)
        last = self._setup.scenario.protocol.max_slots or self._wake_at
        due = self._stream.due if self._stream.due > self.slot else last
        return int(min(self._wake_at, last, due, self.conditions.next_change(self.slot)))

    async def conclude(self, ended: str) -> RunRecord:
        """The controller's verdicts, and only then the truth."""
        conclusion = None
        for _ in range(2):  # a service may be out, or be found dead just now
            # The short call finds a stopped controller before the long one would wait for it.
            self._take_events(await self._swarm.read_log("controller"))
            if await self._restore_services():
                conclusion = await self._swarm.ask("controller", routes.CONCLUDE, Empty())
            if conclusion is not None:
                self._take_events(await self._swarm.read_log("controller"))
                break
        replies = await self._swarm.tell_workers(orders.RECORDS, Empty())
        peers = {name: each for reply in replies.values() for name, each in reply.peers.items()}
        note_receipts(self.timeline.messages, peers)
        content, conditions, links = self._content, self.conditions, self.links
        for fault in conditions.schedule.active("partition", self.slot):
            links = {link for link in links if not LINK_FAULTS[fault.kind].covers(fault, *link)}
        return RunRecord(
            content.manifest,
            self.timeline,
            ended,
            conclusion,
            peers,
            working_links=links,
            down=set(conditions.states),
            lost=self._swarm.lost,
            know_pollution={name for name, each in self.progress_of.items() if each.polluted},
            kept_pollution=kept_pollution(peers, content.manifest, content.path),
            faults=conditions.schedule.faults,
            applied=conditions.applied,
            link_bytes=self._network.sizes() if self._network else {},
            received=self.received(),
        )

    async def bottlenecks_so_far(self) -> Bottlenecks | None:
        """None if the controller cannot say just now. Its failure here does not count as one."""
        if self._halted:
            return None
        return await self._swarm.ask_aside("controller", routes.BOTTLENECKS, Empty())

    def sever(self, one: str, other: str) -> None:
        """Lose every packet between two neighbours from the next slot on."""
        ends = [link for link in ((one, other), (other, one)) if link in self.links]
        if not ends:
            raise InputError(f"there is no link between {one!r} and {other!r}")
        for link in ends:
            self.conditions.schedule.add(Fault("loss", link=link, rate=1.0, start=self.slot + 1))
        self.log("severed", one, other)

    def received(self) -> dict[str, int]:
        return self._network.received() if self._network else {}

    def awaited(self) -> set[str]:
        """The honest peers that lack the file and are up, or will be."""
        gone = self.conditions.schedule.gone_for_good(self.slot)
        return self.unfinished - (self.conditions.attackers.keys() | self._swarm.lost | gone)

    async def _play_slot(self) -> None:
        swarm, slot = self._swarm, self.slot
        order, begun = self.conditions.advance(slot, self.links)
        self.timeline.attackers = sorted(self.conditions.attackers)
        for fault in begun:
            if fault.kind in PROCESS_FAULTS and fault.node is not None:
                await swarm.signal_worker(fault.node, stop=fault.kind == "stop")
        out = {fault.service for fault in self.conditions.schedule.active("outage", slot) if slot}
        for service in SERVICES:
            if service in out and service in swarm.running:
                await swarm.kill_service(service)
            elif service not in out and service not in swarm.running:
                await self._restart(service)
        if self._stream.due <= slot:
            order = replace(order, publish=await self._publish())
        settled = await self._exchange(order)
        self._in_flight = any(each.in_flight for each in settled)
        self._take_progress([progress for each in settled for progress in each.changed])
        self._peers_slot = max((each.slot for each in settled), default=0)
        called = any(each.called for each in settled)
        for service in SERVICES:
            due = service == "registrar" and slot % self._registrar_period == 0
            if called or due or service in swarm.busy:
                events = await swarm.tick(service, slot)
                self._take_events(events)
                called = called or bool(events) or service in swarm.busy
        self._wake_at = slot + 1
        if self._skips and not called and slot % self._registrar_period:
            self._wake_at = min(
                NEVER if self._network is None else self._network.next_event(),
                slot + -slot % self._registrar_period,
                *(each.wake_at for each in settled if each.wake_at is not None),
            )

    async def _publish(self) -> list[tuple[str, int]]:
        own: list[tuple[str, int]] = []
        for message in self._stream.publish(self.slot, self._evicted | self._swarm.lost):
            self.log("publish", message.publisher, message=message.first // message.generations)
            own += [(message.publisher, message.first + i) for i in range(message.generations)]
        if own:
            await self._swarm.announce([name for name, _ in own])
        return own

    async def _exchange(self, order: orders.Send) -> list[Settled]:
        swarm = self._swarm
        behind = {i for i in swarm.workers if worker_name(i) in self._backend.away}
        told = {i: order.after(self._owed.get(i)) for i in sorted(swarm.workers)}
        if self._network is not None:
            traffic = self._network.begin(order.slot)
            told = {i: replace(each, traffic=traffic.get(i)) for i, each in told.items()}
        sent = await swarm.ask_workers(orders.SEND, told)
        if self._network is not None:
            self._network.finish(order.slot, (q for each in sent.values() for q in each.queued))
        self._owed = {index: each for index, each in told.items() if index not in sent}
        due = {
            i: orders.Settle({j: each.frames.get(i, 0) for j, each in sent.items()}, i in behind)
            for i in sent
        }
        settled = list((await swarm.ask_workers(orders.SETTLE, due)).values())
        short = sorted({index for each in settled for index in each.short} & swarm.workers.keys())
        if short and await swarm.ask_workers(endpoints.PING, dict.fromkeys(short, Empty())):
            raise RunError(f"frames of slot {self.slot} went missing between live workers")
        return settled

    def _take_progress(self, changed: list[Progress]) -> None:
        steps, last, moved = self.timeline.steps, self.timeline.generations, False
        for now in sorted(changed, key=attrgetter("name")):
            name, generation = now.name, now.generation
            before = self.progress_of.get(name)
            if now == (before or Progress(name, 0, 0, False)):
                continue  # a worker that was away tells all again
            self.progress_of[name], moved = now, True
            if generation == last:
                self.unfinished.discard(name)
            if (
                before is None
                or before.generation != generation
                or before.polluted != now.polluted
                or (generation == 0 and before.rank != now.rank)
            ):
                steps.append(Step(self.slot, name, generation, now.rank, now.polluted))
        if moved:
            self._stop_rule.note_progress()

    def _record(self, event: Event) -> None:
        self.timeline.events.append(event)
        if self.on_event is not None:
            self.on_event(event)

    def _take_events(self, events: list[Event]) -> None:
        for event in events:
            self._record(event)
            if event.kind == "avoid":  # the registrar is trying another way to a starved peer
                self._stop_rule.note_progress()
            if event.kind == "evict":
                self._evicted.update(event.nodes)
            if event.kind in ("link", "unlink"):
                one, other = event.nodes
                if event.kind == "unlink":
                    self.links -= {(one, other), (other, one)}
                else:
                    self.links |= {(one, other), (other, one)} if self.timeline.two_way else set()
                    self.links.add((one, other))

    async def _restart(self, service: str) -> None:
        self._restarts += 1
        if self._restarts > _RESTARTS + len(self.conditions.schedule.faults):
            raise RunError(f"the {service} keeps dying; see its log")
        await self._swarm.start_service(service)
        self.log("restart", service=service)

    def _reason_to_end(self, elapsed: int) -> str | None:
        if self._backend.away or self.slot < self._stream.due < math.inf:  # waiting is no stall
            self._stop_rule.note_progress()
        awaited = self.awaited()
        polluted = all(
            name in self.progress_of and self.progress_of[name].polluted for name in awaited
        )
        return self._stop_rule.reason(
            self.slot, awaited, polluted, self.conditions.schedule, elapsed
        )

    async def _restore_services(self) -> bool:
        """Bring back what is out, and let a new registrar relearn the swarm from heartbeats."""
        swarm, heartbeat = self._swarm, self._setup.scenario.protocol.heartbeat
        step = self._registrar_period if self._skips else 1
        for slot in range(self.slot, self.slot + 4 * heartbeat + 2, step):
            for service in SERVICES:
                if service not in swarm.running:
                    await self._restart(service)
            directory = await swarm.ask("registrar", endpoints.DIRECTORY, Empty())
            if directory is not None and directory.members:
                return self.timeline.source in directory.members | directory.departed
            await swarm.tell_workers(orders.SETTLE, orders.Settle({}, True, step))
            await swarm.tick("registrar", slot)
        return False

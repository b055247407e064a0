"""A worker: it gives its peers their clock and their faults, and never reads their packets.

A slot has two steps. In `send` every peer writes its frames, and the worker counts them. In
`settle` it waits until all that the workers counted for it has come in through its peers' sockets.
"""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from peer.config import PeerConfig
from peer.node import Node
from peer.service import PeerService
from subspan.coding import DiskStore, Manifest, MemoryStore, SourceFile, Store
from subspan.plugins.errors import raise_any_failure
from subspan.protocol import endpoints
from subspan.protocol.access import Secret, ServiceGate
from subspan.protocol.frames import Frame
from subspan.protocol.memory import MemoryTransport
from subspan.protocol.messages import Empty, Misbehave
from subspan.protocol.service import Handlers, Service
from subspan.protocol.transport import Transport
from subspan.seeds import generator
from testbed.engine import orders
from testbed.engine.horizon import Horizon
from testbed.engine.keys import accomplices, peer_secret
from testbed.engine.network.pacing import Pacing
from testbed.engine.orders import State, WorkerConfig
from testbed.engine.pollution import sample_buffer
from testbed.engine.sleepers import Sleepers
from testbed.engine.tally import Tally


class _CountingPeer(PeerService):
    count: Callable[[str, int], None]

    def deliver(self, sender: str, frames: Sequence[Frame]) -> None:
        self.count(sender, len(frames))
        super().deliver(sender, frames)


class _PacedPeer(_CountingPeer):
    pacing: Pacing

    def deliver(self, sender: str, frames: Sequence[Frame]) -> None:
        self.pacing.arrived.add(self.name)
        super().deliver(sender, frames)

    def handlers(self) -> Handlers:
        return {
            route: partial(self._wake, handler) for route, handler in super().handlers().items()
        }

    def _wake(self, handler: Callable[[Any], Any], message: Any) -> Any:
        self.pacing.touched.add(self.name)
        if self.peer is not None:
            self.peer.slot = self.pacing.slot
        return handler(message)


class Worker(Service):
    role = "worker"

    def __init__(self, config: WorkerConfig, transport: Transport) -> None:
        self.gate = ServiceGate(Secret(config.token or None))
        self.nodes: dict[str, Node] = {}
        self._config = config
        self._transport = transport
        self._free = config.protocol.clock == "free"
        self._instant = isinstance(transport, MemoryTransport)  # so there is no frame to wait for
        self._states: dict[str, State] = {}
        self._stores: dict[str, Store] = {}
        self._paths: dict[str, Path] = {}
        self._progress: dict[str, tuple[int, int, bool, int]] = {}
        self._tally = Tally(config.worker_of, config.deadline)
        self._clocks: list[asyncio.Task[None]] = []
        self._attackers = {attacker.node: attacker for attacker in config.attackers}
        self._lost_buffers: dict[str, list[orders.Sample]] = {}
        self._pacing = Pacing(self.nodes) if config.timed else None
        self._sleepers: Sleepers | None = None
        self._slot = self._highest_slot = 0
        self._order = generator(config.seed, "turns")
        period = None if self._instant else config.protocol.slot_seconds
        self._horizon = Horizon(len(config.worker_of), period)

    async def start(self) -> None:
        config = self._config
        for name, credential in config.credentials.items():
            peer = PeerConfig(
                name,
                config.seed,
                config.registrar,
                credential,
                config.protocol,
                config.rewiring,
                self._attackers.get(name),
                config.manifest if name == config.source else None,
                scheme=config.scheme,
                timed=config.timed,
                key=peer_secret(config.seed, name) if config.signed else b"",
                observed_generations=config.observed_generations,
            )
            kind = _PacedPeer if config.timed else PeerService if self._instant else _CountingPeer
            service = kind(peer, self._opener(name))
            if isinstance(service, _PacedPeer) and self._pacing is not None:
                service.pacing = self._pacing
                self._pacing.touched.add(name)
            if isinstance(service, _CountingPeer):
                service.count = self._tally.receive
            service.horizon = self._horizon.latest
            service.address = await self._transport.serve(service)
            self.nodes[name], self._states[name] = Node(service, self._transport), "up"
        if not (config.timed or self._free):
            self._sleepers = Sleepers(self.nodes)
        self._share_keys()

    def handlers(self) -> Handlers:
        return {
            endpoints.PING: lambda _: Empty(),
            orders.SEND: self.send,
            orders.SETTLE: self.settle,
            orders.HALT: self.halt,
            orders.RECORDS: self.records,
        }

    def status(self) -> dict[str, Any]:
        """That of its peer; for several, the sums of their counters."""
        peers = [node.service.status() for node in self.nodes.values()]
        summed = [key for key in peers[0] if key == "complete" or key.endswith("_total")]
        totals = {key: sum(peer[key] for peer in peers) for key in summed}
        return {"hosted": len(peers), **(peers[0] if len(peers) == 1 else totals)}

    def send(self, order: orders.Send) -> orders.Sent:
        self._obey(order)
        self._slot = order.slot
        self._horizon.begin(order.slot)
        if self._pacing is not None:
            traffic = order.traffic or orders.Traffic()
            queued = self._pacing.send(order.slot, traffic)
            for receiver, count in self._pacing.release(order.slot, traffic):
                self._tally.sent[self._config.worker_of[receiver]] += count
            return orders.Sent(dict(self._tally.sent), queued)
        sleepers = self._sleepers
        nodes = list(self.nodes.values()) if sleepers is None else sleepers.to_send(order.slot)
        if order.slot and not self._free and self._instant:
            for node in nodes:
                node.transmit(order.slot)
        elif order.slot and not self._free:
            worker_of, sent = self._config.worker_of, self._tally.sent
            for node in nodes:
                for receiver, frames in node.transmit(order.slot).items():
                    sent[worker_of[receiver]] += len(frames)
        elif order.slot and self._instant:
            for index in self._order.permutation(len(nodes)):  # random instants, with no real time
                nodes[index].transmit()
        elif order.slot and not self._clocks:
            self._clocks = [asyncio.create_task(node.run_free()) for node in nodes]
        return orders.Sent(dict(self._tally.sent))

    async def settle(self, order: orders.Settle) -> orders.Settled:
        for clock in self._clocks:
            if clock.done():
                raise_any_failure()
                clock.result()
        short = await self._tally.wait_for(order.frames)
        pending_calls, callers, changed = [], [], list[orders.Progress]()
        due, self._highest_slot = self._to_settle(order), 0
        for service, elapsed in due:
            if not self._clocks:
                if service.peer is not None:
                    service.peer.settle()
                if calls := service.pending_calls(elapsed):
                    pending_calls.append(self._transport.converse(calls))
                    callers.append(service)
                    continue
            if not self._read_progress(service, changed, order.tell_all):
                self._let_sleep(service)
        if pending_calls:
            await asyncio.gather(*pending_calls)
        raise_any_failure()
        for service in callers:
            self._read_progress(service, changed, order.tell_all)
        wake_at = None
        if self._pacing is not None:
            wake_at = self._pacing.after_settling(self._slot, [service for service, _ in due])
        called = bool(pending_calls or self._clocks)
        return orders.Settled(changed, called, self._highest_slot, short, wake_at)

    async def halt(self, _: Empty) -> Empty:
        """Stop the free clocks and the links, so that the truth holds still for scoring."""
        for clock in self._clocks:
            clock.cancel()
        await asyncio.gather(*self._clocks, return_exceptions=True)
        self._clocks = []
        if self._free:
            for node in self.nodes.values():
                node.close()
        return Empty()

    def records(self, _: Empty) -> orders.Records:
        raise_any_failure()
        return orders.Records(
            {name: self._record(node.service) for name, node in self.nodes.items()}
        )

    def _to_settle(self, order: orders.Settle) -> list[tuple[PeerService, int]]:
        """The peers that are up and awake, each with the slots that have passed for it."""
        if self._pacing is not None and not order.tell_all:
            return self._pacing.to_settle(self._slot)
        nodes: Iterable[Node] = self.nodes.values()
        if self._sleepers is not None:
            if order.tell_all:
                self._sleepers.wake_all()
            nodes = self._sleepers.to_settle()
        return [(node.service, order.elapsed) for node in nodes if node.service.up]

    def _read_progress(
        self, service: PeerService, changed: list[orders.Progress], anyway: bool
    ) -> bool:
        """Add it to `changed` if it has, and say so."""
        if (peer := service.peer) is None:
            return False
        collector = peer.collector
        if peer.slot > self._highest_slot:
            self._highest_slot = peer.slot
        version = collector.version if collector.window > 1 else 0
        progress = collector.generation, collector.rank, bool(collector.polluted), version
        if progress == self._progress.get(service.name, (0, 0, False, 0)) and not anyway:
            return False
        self._progress[service.name] = progress
        changed.append(orders.Progress(service.name, *progress))
        return True

    def _let_sleep(self, service: PeerService) -> None:
        if self._sleepers is not None and service.is_idle():
            self._sleepers.put_to_sleep(service.name)

    def _obey(self, order: orders.Send) -> None:
        for name, state in order.states.items():
            if name in self.nodes:
                self._change_state(self.nodes[name], state, order.slot)
        if order.faults is not None:
            for node in self.nodes.values():
                node.service.wire.set_faults(order.faults, checked=True)
        for attacker in order.attackers:
            self._attackers[attacker.node] = attacker
            if attacker.node in self.nodes:
                self.nodes[attacker.node].service.wake()
                self.nodes[attacker.node].service.misbehave(Misbehave(attacker))
        if order.attackers:
            self._share_keys()

    def _share_keys(self) -> None:
        for name, attacker in self._attackers.items() if self._config.signed else ():
            if name in self.nodes:
                friends = accomplices(self._config.seed, attacker, self._attackers.values())
                self.nodes[name].service.accomplices = friends

    def _change_state(self, node: Node, state: State, slot: int) -> None:
        service = node.service
        service.wake()
        if self._states[service.name] == "crashed":
            own_slot = service.peer.slot if service.peer is not None else 0
            self._lost_buffers[service.name] = self._samples(service)
            node.close()
            service.restart(replace(service.config, since=max(slot - 1, own_slot, 1)))
        self._states[service.name], service.up = state, state == "up"
        if self._pacing is not None:
            self._pacing.touched.add(service.name)

    def _opener(self, name: str) -> Callable[[Manifest], Store]:
        config = self._config

        def open_store(manifest: Manifest) -> Store:
            if name == config.source:
                self._stores[name] = SourceFile(manifest, Path(config.content))
            elif config.spool is not None:  # opened afresh after a crash, as a real restart would
                unused = Path(config.spool) / f"{config.index}-{len(self._paths)}"
                self._stores[name] = DiskStore(manifest, self._paths.setdefault(name, unused))
            elif name not in self._stores:
                self._stores[name] = MemoryStore(manifest)
            return self._stores[name]

        return open_store

    def _samples(self, service: PeerService) -> list[orders.Sample]:
        held = sample_buffer(service.peer.collector) if service.peer is not None else []
        return self._lost_buffers.get(service.name, []) + held

    def _record(self, service: PeerService) -> orders.PeerRecord:
        name, counters, peer = service.name, service.counters, service.peer
        return orders.PeerRecord(
            links=counters.links,
            ports=peer.observations.ports if peer else {},
            digest=counters.digest,
            completed=counters.completed,
            sha256=self._stores[name].sha256 if name in self._stores else None,
            path=str(self._paths[name]) if name in self._paths else None,
            damaged=counters.damaged,
            polluted=dict(counters.polluted),
            impaired=dict(counters.impaired),
            trouble=peer.collector.trouble if peer else None,
            purged=counters.purged,
            samples=self._samples(service),
        )

"""A worker: it gives its peers their clock and their faults, and never reads their packets.

A slot has two steps. In `send` every peer writes its frames, and the worker counts them. In
`settle` it waits until all that the workers counted for it has come in through its peers' sockets.
"""

import asyncio
import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from msgspec.structs import replace

from peer.drivers.base import Driver
from peer.kept import SharedRows
from peer.service import PeerService
from subspan.coding import DiskStore, Manifest, SourceFile, Store
from subspan.plugins.errors import raise_any_failure
from subspan.protocol import endpoints
from subspan.protocol.access import Secret, ServiceGate
from subspan.protocol.messages import Empty, Misbehave
from subspan.protocol.service import Handlers, Service
from subspan.protocol.transport import Transport
from testbed.engine import orders
from testbed.engine.keys import accomplices, peer_secret
from testbed.engine.network.pacing import OnEmulatedLinks
from testbed.engine.orders import State, WorkerConfig
from testbed.engine.pollution import sample_buffer
from testbed.engine.progress import ProgressReader
from testbed.engine.store import SharedStore, read_generation
from testbed.engine.tally import CountingPeer, Tally
from testbed.engine.turns import Freely, InLockStep, Turns


class Worker(Service):
    role = "worker"

    def __init__(self, config: WorkerConfig, transport: Transport) -> None:
        self.gate = ServiceGate(Secret(config.token or None))
        self.nodes: dict[str, Driver] = {}
        self._config = config
        self._transport = transport
        self._states: dict[str, State] = {}
        self._stores: dict[str, Store] = {}
        self._paths: dict[str, Path] = {}
        self._progress = ProgressReader()
        self._tally = Tally(config.worker_of)
        self._attackers = {attacker.node: attacker for attacker in config.attackers}
        self._lost_buffers: dict[str, list[orders.Sample]] = {}
        self._published: dict[str, list[int]] = {}
        kind: type[Turns] = Freely if config.peer.protocol.clock == "free" else InLockStep
        kind = OnEmulatedLinks if config.timed else kind
        self._turns = kind(config, transport, self._tally.sent)

    async def start(self) -> None:
        config, turns = self._config, self._turns
        rows: SharedRows = WeakValueDictionary()
        for name, credential in config.credentials.items():
            peer = replace(
                config.peer,
                name=name,
                credential=credential,
                attacker=self._attackers.get(name),
                manifest=config.manifest if name == config.source else None,
                key=peer_secret(config.peer.seed, name) if config.signed else b"",
            )
            kind = PeerService if turns.in_memory else CountingPeer
            service = kind(peer, self._opener(name), turns.clock(), shared_rows=rows)
            if isinstance(service, CountingPeer):
                service.tally = self._tally
            self.nodes[name], self._states[name] = turns.drive(service), "up"
            service.address = await self._transport.serve(service)
            service.driver.wake()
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
        self._turns.begin(order.slot)
        self._obey(order)
        queued = self._turns.send(order)
        return orders.Sent(dict(self._tally.sent), queued)

    async def settle(self, order: orders.Settle) -> orders.Settled:
        short = await self._wait_for(order.frames)
        settled = self._turns.settle(order)
        if calls := [self._transport.converse(each) for _, each in settled if each is not None]:
            await asyncio.gather(*calls)
        raise_any_failure()
        services = [service for service, _ in settled]
        changed = self._progress.changes(services, order.tell_all)
        slot = max((service.clock.slot for service in services), default=0)
        called = bool(calls) or self._turns.calls_unseen
        wake_at = self._turns.end(services)
        return orders.Settled(changed, called, slot, short, wake_at, self._turns.in_flight > 0)

    async def halt(self, _: Empty) -> Empty:
        await asyncio.gather(*self._turns.halt(), return_exceptions=True)
        return Empty()

    def records(self, _: Empty) -> orders.Records:
        raise_any_failure()
        return orders.Records(
            {name: self._record(node.service) for name, node in self.nodes.items()}
        )

    async def _wait_for(self, frames: dict[int, int]) -> list[int]:
        """As long as frames are still coming. Returns the workers whose frames never came."""
        tally, before = self._tally, None
        tally.expected = frames
        while tally.short() and before != tally.received:
            before, all_in = dict(tally.received), asyncio.Event()
            tally.when_all_in = all_in.set
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self._config.deadline):
                    await all_in.wait()
        tally.when_all_in = None
        return tally.short()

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
                self.nodes[attacker.node].wake()
                self.nodes[attacker.node].service.misbehave(Misbehave(attacker))
        if order.attackers:
            self._share_keys()
        for name, generation in order.publish:
            if name in self.nodes:
                self._published.setdefault(name, []).append(generation)
                clock = self.nodes[name].service.clock
                clock.slot = max(clock.slot, order.slot - 1)  # a free one may have fallen behind
                self._publish(self.nodes[name], generation)

    def _publish(self, node: Driver, generation: int) -> None:
        manifest = self._config.manifest
        data = read_generation(manifest, self._config.content, generation)
        node.service.adopt(manifest).publish(generation, data)
        node.wake()

    def _share_keys(self) -> None:
        for name, attacker in self._attackers.items() if self._config.signed else ():
            if name in self.nodes:
                friends = accomplices(self._config.peer.seed, attacker, self._attackers.values())
                self.nodes[name].service.accomplices = friends

    def _change_state(self, node: Driver, state: State, slot: int) -> None:
        service, clock = node.service, node.service.clock
        if self._states[service.name] == "crashed":
            self._lost_buffers[service.name] = self._samples(service)
            node.close()
            since = max(slot - 1, 0 if clock.ticks is None else clock.slot, 1)
            clock.slot = max(clock.slot, since)
            service.restart(replace(service.config, since=since))
            for generation in self._published.get(service.name, ()):  # it keeps its own messages
                self._publish(node, generation)
        self._states[service.name], service.up = state, state == "up"
        node.wake()

    def _opener(self, name: str) -> Callable[[Manifest], Store]:
        config = self._config

        def open_store(manifest: Manifest) -> Store:
            if config.spool is None:
                whole = name == config.source and not manifest.messages
                self._stores.setdefault(name, SharedStore(manifest, config.content, whole=whole))
            elif name == config.source:
                self._stores[name] = SourceFile(manifest, Path(config.content))
            else:  # opened afresh after a crash, as a real restart would
                unused = Path(config.spool) / f"{config.index}-{len(self._paths)}"
                self._stores[name] = DiskStore(manifest, self._paths.setdefault(name, unused))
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
            rejected=dict(counters.rejected),
            receipts=counters.receipts,
        )

"""A small swarm of real services on loopback, stepped by hand, for tests of the routes."""

import asyncio

import aiohttp
import msgspec

from controller.config import ControllerConfig
from controller.core import Controller
from peer.clocks import LamportClock
from peer.config import PeerConfig
from peer.drivers.loops import tick_freely
from peer.drivers.slots import FreeClock
from peer.service import PeerService
from registrar.config import RegistrarConfig
from registrar.core import Registrar
from subspan.coding import MemoryStore, describe
from subspan.protocol import endpoints
from subspan.protocol.access import Secret
from subspan.protocol.http import HttpTransport
from subspan.protocol.messages import Tick
from subspan.protocol.settings import Plan, Protocol

TOKEN = "an-operator-token-for-tests"
DATA = bytes(range(256)) * 8


class Swarm:
    """S -> A -> B on the free clock."""

    def __init__(self, token=TOKEN, tls=None, data=DATA):
        self.secret = Secret(token)
        self.transport = HttpTransport(tls)
        self.data = data
        self.manifest = describe(data, field=256, packets=8, packet_size=64)
        self.nodes, self.addresses, self._clocks = {}, {}, []

    async def __aenter__(self):
        protocol = Protocol(clock="free", slot_seconds=0.002, heartbeat=1000)
        plan = Plan([("S", "A", 1.0), ("A", "B", 1.0)], two_way=False)
        config = RegistrarConfig("S", protocol=protocol, plan=plan, expected=3)
        self.registrar = Registrar(config, self.secret)
        registrar = self.addresses["registrar"] = await self.transport.serve(self.registrar)
        controller = Controller(ControllerConfig(registrar), self.secret)
        self.addresses["controller"] = await self.transport.serve(controller)
        for name in "SAB":
            source = name == "S"
            config = PeerConfig(
                name,
                registrar=registrar,
                credential=self.secret.credential(name),
                protocol=protocol,
                manifest=self.manifest if source else None,
            )
            data = self.data if source else None
            store = MemoryStore(self.manifest, data)
            service = PeerService(config, lambda _, store=store: store, LamportClock())
            service.address = self.addresses[name] = await self.transport.serve(service)
            self.nodes[name] = FreeClock(service, self.transport)
            await self.transport.converse(service.settle())
        await self.transport.ask(registrar, endpoints.TICK, Tick(0), self.secret.operator)
        self.session = aiohttp.ClientSession()
        return self

    async def __aexit__(self, *_):
        for clock in self._clocks:
            clock.cancel()
        await asyncio.gather(*self._clocks, return_exceptions=True)
        for node in self.nodes.values():
            node.close()
        await self.session.close()
        await self.transport.close()

    def start(self):
        self._clocks = [asyncio.create_task(tick_freely(node)) for node in self.nodes.values()]

    async def finished(self):
        """B's SHA-256, once a packet has completed its file."""
        service, done = self.nodes["B"].service, asyncio.Event()
        deliver = service.deliver

        def watched(sender, frames):
            deliver(sender, frames)
            if service.peer.collector.complete:
                done.set()

        service.deliver = watched
        if not service.peer.collector.complete:
            await asyncio.wait_for(done.wait(), 60)
        return service.status()["sha256"]

    async def post(self, to, path, message, token=""):
        body = message if isinstance(message, bytes) else msgspec.msgpack.encode(message)
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        async with self.session.post(
            self.addresses[to] + path, data=body, headers=headers
        ) as reply:
            return reply.status, await reply.read()

    async def get(self, to, path):
        async with self.session.get(self.addresses[to] + path) as reply:
            return reply.status, await reply.text()

    async def connect(self, to):
        host, port = self.addresses[to].removeprefix("http://").split(":")
        return await asyncio.open_connection(host, int(port))

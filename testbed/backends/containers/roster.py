"""The observer's list of containers, kept from their hellos."""

import asyncio
import logging
import re
import socket
import time
from dataclasses import dataclass
from typing import Any, get_args

from subspan.errors import RunError
from subspan.process.addresses import join
from subspan.protocol import endpoints
from subspan.protocol.access import Gate
from subspan.protocol.http.transport import split_address
from subspan.protocol.messages import Empty
from subspan.protocol.refusal import Failure, Refused
from subspan.protocol.service import Call, Handlers, Service
from subspan.protocol.transport import Transport
from testbed.backends.containers import calls

log = logging.getLogger(__name__)

_GATHER_SECONDS = 300.0  # with no newcomer
_FAREWELL_SECONDS = 3.0


@dataclass
class Container:
    name: str
    hello: calls.Hello
    heard: float
    dismissed: bool = False
    told_the_end: bool = False

    @property
    def service_address(self) -> str:
        return f"http://{join(split_address(self.hello.address)[0], self.hello.service_port)}"

    def call(self, endpoint: Any, message: Any) -> Call:
        return Call(self.hello.address, endpoint, message, self.hello.token)


class _ByAddress(Gate):
    guarded = True  # by `Roster._admit`, which needs to see the message


class Roster(Service):
    role = "observer"
    gate = _ByAddress()

    def __init__(self, transport: Transport, names: str) -> None:
        """`names` gives the DNS name of a role's containers, as "tasks.{role}" does."""
        self._transport = transport
        self._names = names
        self._containers: dict[str, Container] = {}
        self._full = False
        self._over = False

    def handlers(self) -> Handlers:
        return {calls.HELLO: self._hear}

    def status(self) -> dict[str, Any]:
        return {"containers": len(self._containers)}

    def with_role(self, role: str) -> list[Container]:
        """In the order of their names, with peer_2 before peer_10."""
        return sorted(
            (each for each in self._containers.values() if each.hello.role == role),
            key=lambda each: re.sub(r"\d+", lambda digits: digits[0].zfill(12), each.name),
        )

    async def gather(self, least_peers: int) -> None:
        """Wait for one container of each role, and for every peer's that has been started."""
        count, grew = 0, time.monotonic()
        while True:
            peers = max(least_peers, len(await self._addresses("peer")))
            wanted = dict.fromkeys(get_args(calls.Role), 1) | {"peer": peers}
            short = {role: due - len(self.with_role(role)) for role, due in wanted.items()}
            if max(short.values()) <= 0:
                self._full = True
                return
            if count != (count := len(self._containers)):
                grew = time.monotonic()
            if time.monotonic() - grew > _GATHER_SECONDS:
                missing = ", ".join(f"{n} {role}" for role, n in short.items() if n > 0)
                raise RunError(f"these containers never reported: {missing}")
            await asyncio.sleep(calls.HELLO_SECONDS / 2)

    async def say_farewell(self) -> None:
        """Those who hear it leave when the observer does."""
        self._over, deadline = True, time.monotonic() + _FAREWELL_SECONDS
        while time.monotonic() < deadline:
            if all(each.told_the_end or each.dismissed for each in self._containers.values()):
                return
            await asyncio.sleep(calls.HELLO_SECONDS / 5)

    async def _hear(self, hello: calls.Hello) -> calls.HelloReply:
        container = self._containers.get(hello.token)
        if container is None:
            if self._full:
                return calls.HelloReply("leave")
            container = self._containers[hello.token] = await self._admit(hello)
        if hello.role != container.hello.role:
            raise Refused("a container keeps its role", 403)
        container.hello, container.heard = hello, time.monotonic()
        container.told_the_end = self._over
        return calls.HelloReply(
            "leave" if container.dismissed else "over" if self._over else "stay"
        )

    async def _admit(self, hello: calls.Hello) -> Container:
        host = split_address(hello.address)[0]
        if host not in await self._addresses(hello.role):
            raise Refused(f"{host} is not an address of the {hello.role}", 403)
        reply = await self._transport.call(
            Call(hello.address, endpoints.PING, Empty(), hello.token)
        )
        if isinstance(reply, Failure):
            raise Refused(f"{hello.address} does not take that token: {reply.reason}", 403)
        name, _ = await asyncio.get_running_loop().getnameinfo((host, 0))
        if name != host:  # Docker answers with the container's name, a dot and the network's
            name = name.rpartition(".")[0] or name
        return Container(name, hello, time.monotonic())

    async def _addresses(self, role: str) -> set[str]:
        name = self._names.format(role=role)
        try:
            found = await asyncio.get_running_loop().getaddrinfo(name, 0, family=socket.AF_INET)
        except OSError:
            return set()
        return {str(entry[4][0]) for entry in found}

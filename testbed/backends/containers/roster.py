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

_FIRST_REMINDER_SECONDS = 5.0
_REMINDER_SECONDS = 15.0
_FAREWELL_SECONDS = 8.0  # Docker kills a container ten seconds after it has asked it to stop
_NUMBER = re.compile(r"peer[-_.](\d+)(?:\.\w+)?$")  # as in big_peer.3.ID, or big-peer-3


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

    async def gather(self, least_peers: int, patience: float) -> None:
        """Wait for one container of each role, and for every peer's that has been started.

        It gives up after `patience` seconds with no newcomer.
        """
        count, grew = 0, time.monotonic()
        remind = grew + min(_FIRST_REMINDER_SECONDS, patience / 2)
        while awaited := self._awaited(max(least_peers, len(await self._addresses("peer")))):
            now = time.monotonic()
            if count != (count := len(self._containers)):
                grew = now
            if now - grew > patience:
                raise RunError(
                    f"gave up on {awaited}, as no container has come for {patience:g} s, and "
                    "told the others to end. A node may lack the image, or the network may be out "
                    "of addresses: `docker stack ps --no-trunc STACK` or `docker compose ps --all` "
                    "says why."
                )
            if now >= remind:
                log.info("waiting for %s, for %.0f s more", awaited, grew + patience - now)
                remind = now + _REMINDER_SECONDS
            await asyncio.sleep(calls.HELLO_SECONDS / 2)
        self._full = True

    def _awaited(self, peers: int) -> str:
        """The containers that have not reported, in words."""
        roles = [role for role in get_args(calls.Role) if role != "peer"]
        awaited = [f"the {role}" for role in roles if not self.with_role(role)]
        come = self.with_role("peer")
        if (short := peers - len(come)) > 0:
            numbers = {int(match[1]) for each in come if (match := _NUMBER.search(each.name))}
            absent = [str(number) for number in range(1, peers + 1) if number not in numbers]
            which = f" (number{'s' * (short > 1)} {', '.join(absent[:20])}{', ...' * (short > 20)})"
            awaited.append(f"{short} of {peers} peers{which * (len(absent) == short < peers)}")
        return ", ".join(awaited)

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
            if self._full or self._over:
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

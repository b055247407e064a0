"""The in-memory transport, for sweeps and quick tests. Calls are still encoded and checked."""

import sys
from collections.abc import Sequence
from typing import Any

import msgspec

from subspan.protocol.access import Access
from subspan.protocol.frames import Frame
from subspan.protocol.messages import Neighbour
from subspan.protocol.refusal import Failure, HangUp, Refused
from subspan.protocol.service import Call, Service
from subspan.protocol.transport import Outlet, Transport


class MemoryTransport(Transport):
    def __init__(self) -> None:
        super().__init__()
        self._services: dict[str, Service] = {}
        self._addresses_given = 0

    async def serve(self, service: Service, address: str | None = None) -> str:
        self._addresses_given += 1
        address = sys.intern(address or f"memory://{self._addresses_given}")
        self._services[address] = service
        return address

    def withdraw(self, address: str) -> None:
        self._services.pop(address, None)

    async def call(self, call: Call) -> Any:
        service, endpoint = self._services.get(call.address), call.endpoint
        if service is None or not service.up:
            return Failure("unreachable", "no answer")
        try:
            handler = service.handlers().get(endpoint)
            if handler is None:
                raise Refused(f"a {service.role} has no route {endpoint.path}", 404)
            caller = service.gate.identify(call.token, endpoint.access)
            message = endpoint.read_request(msgspec.msgpack.encode(call.message), caller)
            reply = await self.handle(service, handler, message)
        except Refused as refusal:
            return Failure("refused", str(refusal))
        except HangUp:
            return Failure("unreachable", "no answer")
        return endpoint.read_reply(msgspec.msgpack.encode(reply))

    def outlet(self, neighbour: Neighbour) -> Outlet:
        return _MemoryOutlet(self._services, neighbour)

    async def close(self) -> None:
        self._services.clear()


class _MemoryOutlet(Outlet):
    __slots__ = ("_address", "_sender", "_services", "_ticket")

    def __init__(self, services: dict[str, Service], neighbour: Neighbour) -> None:
        self._services = services
        self._address, self._ticket = sys.intern(neighbour.address), neighbour.ticket
        self._sender: str | None = None

    def write(self, frames: Sequence[Frame]) -> None:
        service = self._services.get(self._address)
        if service is None:
            return
        if self._sender is None:
            self._sender = service.gate.identify(self._ticket, Access.LINK)
        service.deliver(self._sender, frames)

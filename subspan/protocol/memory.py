"""The in-memory transport, for sweeps and quick tests. Calls are still encoded and checked."""

import sys
from typing import Any

import msgspec

from subspan.protocol.memory_outlet import MemoryOutlet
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
        return MemoryOutlet(self._services, neighbour)

    async def close(self) -> None:
        self._services.clear()

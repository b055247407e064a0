"""A container's process: it reports to the observer, and hosts the service that it is given."""

import asyncio
import contextlib
import logging
import os
import secrets
import signal
import socket
import tempfile
import time
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from subspan.errors import RunError
from subspan.plugins.loading import loaded
from subspan.process.addresses import join, own_host
from subspan.protocol import endpoints
from subspan.protocol.access import Secret, ServiceGate
from subspan.protocol.http import HttpTransport
from subspan.protocol.http.transport import split_address
from subspan.protocol.messages import Empty
from subspan.protocol.refusal import Failure, Refused
from subspan.protocol.service import Call, Handlers, Service
from testbed.backends.child import create
from testbed.backends.containers import calls
from testbed.engine import orders
from testbed.engine.backend import ProcessSpec
from testbed.engine.worker import Worker

log = logging.getLogger(__name__)

_ORPHAN_SECONDS = 600.0
_REMINDER_SECONDS = 30.0
_KILLED = 128 + signal.SIGKILL


class _Outward(HttpTransport):
    """Listens where the agent does, and gives out the container's address."""

    def __init__(self, listening: str, known_as: str) -> None:
        super().__init__()
        self._listening = listening
        self._known_as = known_as

    async def serve(self, service: Service, address: str | None = None) -> str:
        served = await super().serve(service, address or join(self._listening, 0))
        return moved(served, self._known_as)


def moved(address: str, host: str) -> str:
    return f"http://{join(host, split_address(address)[1])}"


class Agent(Service):
    def __init__(self, role: calls.Role, listen: str, scratch: Path) -> None:
        self.role = "peer" if role == "source" else role
        self._role = role
        self._token = secrets.token_hex(16)
        self.gate = ServiceGate(Secret(self._token))
        self._listen = listen
        self._scratch = scratch
        self._host = ""
        self._plugins = contextlib.ExitStack()
        self._hosted: tuple[Service, HttpTransport] | None = None

    def handlers(self) -> Handlers:
        return {
            endpoints.PING: lambda _: Empty(),
            calls.BEGIN: self._begin,
            calls.END: self._end,
            calls.DIE: self._die,
            calls.WRITE: self._write,
            calls.READ: self._read,
        }

    def status(self) -> dict[str, Any]:
        return {} if self._hosted is None else self._hosted[0].status()

    async def run(self, observer: str) -> None:
        """Until the run is over and the observer has gone."""
        transport = HttpTransport()
        # Bound and not listening, so the port stays the service's own through its restarts.
        with socket.socket() as holder:
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            holder.bind((split_address(self._listen)[0], 0))
            self._service_port: int = holder.getsockname()[1]
            try:
                self._address = await transport.serve(self, self._listen)
                await self._report(transport, observer)
            finally:
                await self._end(Empty())
                await transport.close()

    async def _report(self, transport: HttpTransport, observer: str) -> None:
        state, heard = "stay", time.monotonic()
        reminded = heard
        while state != "leave":
            reply = await self._say_hello(transport, observer)
            if isinstance(reply, calls.HelloReply):
                state, heard = reply.state, time.monotonic()
            elif state == "over":
                return
            elif time.monotonic() - heard > _ORPHAN_SECONDS:
                raise RunError(f"no word from {observer} for {_ORPHAN_SECONDS:g} s: {reply.reason}")
            elif time.monotonic() - max(heard, reminded) > _REMINDER_SECONDS:
                log.warning("waiting for the observer at %s: %s", observer, reply.reason)
                reminded = time.monotonic()
            await asyncio.sleep(calls.HELLO_SECONDS)
        log.warning("the run has gone on without this container")

    async def _say_hello(
        self, transport: HttpTransport, observer: str
    ) -> calls.HelloReply | Failure:
        try:
            self._move(await asyncio.to_thread(own_host, observer))
        except OSError as error:
            return Failure("unreachable", str(error))
        address = moved(self._address, self._host)
        hello = calls.Hello(self._role, self._token, address, self._service_port)
        reply: calls.HelloReply | Failure = await transport.call(Call(observer, calls.HELLO, hello))
        return reply

    def _move(self, host: str) -> None:
        if host != self._host and self._hosted and isinstance(self._hosted[0], Worker):
            log.info("the container's address is now %s", host)
            for node in self._hosted[0].nodes.values():
                node.service.address = moved(node.service.address, host)
                node.close()  # a socket from the old address would hang, and never fail
        self._host = host

    async def _begin(self, spec: ProcessSpec) -> Empty:
        await self._end(Empty())
        self._plugins.enter_context(loaded(spec.plugins))
        listening = split_address(self._listen)[0]
        transport = _Outward(listening, self._host)
        if spec.role == "worker":
            service: Service = await self._start_worker(spec, transport)
        else:
            service = await create(spec, transport)
        self._hosted = service, transport
        await transport.serve(service, join(listening, self._service_port))
        return Empty()

    async def _start_worker(self, spec: ProcessSpec, transport: HttpTransport) -> Worker:
        config = msgspec.msgpack.decode(spec.config, type=orders.WorkerConfig)
        spool = config.spool and tempfile.mkdtemp(dir=self._scratch)
        config = replace(config, content=str(self._scratch / "content"), spool=spool)
        host = Worker(config, transport)
        await host.start()
        log.info("hosting %s", " ".join(host.nodes))
        return host

    async def _end(self, _: Empty) -> Empty:
        if self._hosted is not None:
            (service, transport), self._hosted = self._hosted, None
            if isinstance(service, Worker):
                await service.halt(Empty())
                for node in service.nodes.values():
                    node.close()
            await transport.close()
        self._plugins.close()
        return Empty()

    def _die(self, order: calls.Die) -> Empty:
        """A stopped process could never be ended from outside, so it only stands still a while."""
        log.warning("a fault ends this container")
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        time.sleep(order.after)
        os._exit(_KILLED)

    def _write(self, piece: calls.Piece) -> Empty:
        with (self._scratch / "content").open("ab") as file:
            file.truncate(piece.offset)
            file.write(piece.data)
        return Empty()

    def _read(self, copy: calls.Copy) -> calls.Piece:
        path = Path(copy.path).resolve()
        if path.is_relative_to(self._scratch.resolve()):
            with contextlib.suppress(OSError), path.open("rb") as file:
                file.seek(copy.offset)
                return calls.Piece(copy.offset, file.read(calls.CHUNK))
        raise Refused("there is no such copy", 404)

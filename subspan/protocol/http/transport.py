"""Listening and calling over HTTP."""

import asyncio
import errno
import ipaddress
import socket
from typing import Any

import aiohttp
import msgspec
from yarl import URL

from subspan.errors import InputError
from subspan.protocol import limits
from subspan.protocol.access import Access
from subspan.protocol.endpoints import LONG_SECONDS, PACKETS_PATH
from subspan.protocol.http.outlet import Dialler, HttpOutlet
from subspan.protocol.http.reasons import GATEWAY_STATUSES, error_reason, status_reason
from subspan.protocol.http.server import Server
from subspan.protocol.http.tls import Tls, system_trust
from subspan.protocol.messages import Neighbour
from subspan.protocol.refusal import Failure
from subspan.protocol.service import Call, Service
from subspan.protocol.transport import Outlet, Transport

_CALLS_AT_ONCE = 64
_NO_PORT = "the system has no free port; those of a run come free a minute after it ends"


class HttpTransport(Transport):
    """Make it inside a running loop, and close it."""

    def __init__(self, tls: Tls | None = None) -> None:
        super().__init__()
        tls = tls or Tls()
        self._identity = tls.server_context()
        self._trust = tls.client_context()
        self._listeners: list[tuple[asyncio.Server, Server]] = []
        self._calling = asyncio.Semaphore(_CALLS_AT_ONCE)
        self.links_down: dict[str, str] = {}  # why, by the neighbour's address
        self._dialler = Dialler(self._trust, self._post_frames, self.links_down)
        self._sessions: dict[bool, aiohttp.ClientSession] = {}

    async def serve(self, service: Service, address: str | None = None) -> str:
        """Listen at `host:port`, by default on loopback at a port that the system picks."""
        host, port = split_address(address or "127.0.0.1:0")
        if not service.gate.guarded and not is_loopback(host):
            raise InputError(
                f"a {service.role} listens on {host} only in a swarm with a secret: "
                "set SUBSPAN_TOKEN, or for a peer SUBSPAN_INVITATION"
            )
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        both = host == "::" and socket.has_dualstack_ipv6()  # "everywhere" takes in IPv4
        try:
            listening = socket.create_server((host, port), family=family, dualstack_ipv6=both)
        except OSError as error:
            cause = _NO_PORT if not port and error.errno == errno.EADDRINUSE else error.strerror
            raise InputError(f"cannot listen on {host}:{port}: {cause}") from None
        # Links are idle for long; this finds those whose other end has vanished.
        listening.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        server = Server(service, self)
        listener = await asyncio.get_running_loop().create_server(
            server, sock=listening, ssl=self._identity, backlog=1024
        )
        self._listeners.append((listener, server))
        scheme = "https" if self._identity else "http"
        return f"{scheme}://{f'[{host}]' if ':' in host else host}:{listening.getsockname()[1]}"

    async def call(self, call: Call) -> Any:
        seconds = call.seconds or call.endpoint.seconds
        try:
            async with self._calling, asyncio.timeout(seconds):
                status, body = await self._post_call(call)
        except TimeoutError:
            return Failure("unreachable", f"no answer within {seconds:g} s")
        except (aiohttp.ClientError, OSError, ValueError) as error:
            return Failure("unreachable", error_reason(error))
        if len(body) > limits.REPLY_BYTES:
            return Failure("garbled", f"a reply of more than {limits.REPLY_BYTES} bytes")
        if status in GATEWAY_STATUSES:
            return Failure("unreachable", status_reason(status, body))
        if status != 200:
            return Failure("refused", status_reason(status, body))
        return call.endpoint.read_reply(body)

    async def call_all(self, calls: list[Call]) -> list[Any]:
        if len(calls) == 1:
            return [await self.call(calls[0])]
        return await asyncio.gather(*map(self.call, calls))

    def outlet(self, neighbour: Neighbour) -> Outlet:
        return HttpOutlet(neighbour, self._dialler)

    async def close(self) -> None:
        for listener, server in self._listeners:
            listener.close()
            server.drop_connections()
        for session in self._sessions.values():
            await session.close()
        for _, server in self._listeners:
            await server.shutdown(0.1)
        self._listeners.clear()
        self._sessions.clear()

    async def _post_call(self, call: Call) -> tuple[int, bytes]:
        # Connections are kept to the few services that are called again and again, and not to
        # peers, of which there may be more than a process can hold open.
        endpoint = call.endpoint
        keep = endpoint.access is Access.MEMBER or endpoint.seconds >= LONG_SECONDS
        url, body = call.address + endpoint.path, msgspec.msgpack.encode(call.message)
        return await self._post(url, call.token, body, limits.REPLY_BYTES, keep=keep)

    async def _post_frames(self, neighbour: Neighbour, frames: bytes) -> tuple[int, bytes]:
        url = neighbour.address + PACKETS_PATH
        return await self._post(url, neighbour.ticket, frames, limits.BODY_BYTES, keep=True)

    async def _post(
        self, url: str, token: str, data: bytes, reply_limit: int, *, keep: bool
    ) -> tuple[int, bytes]:
        headers = {"Authorization": f"Bearer {token}"}
        trust = (self._trust or system_trust()) if url.lower().startswith("https") else True
        async with self._session(keep).post(
            url, data=data, headers=headers, allow_redirects=False, ssl=trust
        ) as response:
            body = bytearray()
            while len(body) <= reply_limit and (chunk := await response.content.readany()):
                body += chunk
            return response.status, bytes(body)

    def _session(self, keep: bool) -> aiohttp.ClientSession:
        if keep not in self._sessions:
            connector = aiohttp.TCPConnector(
                limit=0,
                force_close=not keep,
                keepalive_timeout=limits.STALL_SECONDS if keep else None,
            )
            self._sessions[keep] = aiohttp.ClientSession(
                connector=connector,
                timeout=aiohttp.ClientTimeout(),
                headers={"Content-Type": "application/msgpack"},
                skip_auto_headers=("Accept", "Accept-Encoding", "User-Agent"),
                cookie_jar=aiohttp.DummyCookieJar(),
                auto_decompress=False,
            )
        return self._sessions[keep]


def split_address(address: str) -> tuple[str, int]:
    """The host and port of `host:port` or of a URL.

    >>> split_address("http://127.0.0.1:80"), split_address("[::1]:0")
    (('127.0.0.1', 80), ('::1', 0))
    """
    try:
        url = URL(address if "://" in address else f"//{address}")
        host, port = url.host, url.explicit_port
    except ValueError:
        host, port = None, None
    if not host or port is None:
        raise InputError(f"{address!r} is not an address of the form HOST:PORT")
    return host, port


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"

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
from subspan.protocol.endpoints import LONG_SECONDS
from subspan.protocol.http.outlet import HttpOutlet
from subspan.protocol.http.server import Server
from subspan.protocol.http.tls import Tls
from subspan.protocol.messages import Neighbour
from subspan.protocol.refusal import Failure
from subspan.protocol.service import Call, Service
from subspan.protocol.transport import Outlet, Transport

_CALLS_AT_ONCE = 64
_DIALS_AT_ONCE = 256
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
        self._dialling = asyncio.Semaphore(_DIALS_AT_ONCE)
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
        try:
            listening = socket.create_server((host, port), family=family)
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
                status, body = await self._post(call)
        except TimeoutError:
            return Failure("unreachable", f"no answer within {seconds:g} s")
        except (aiohttp.ClientError, OSError, ValueError) as error:
            return Failure("unreachable", str(error) or type(error).__name__)
        if len(body) > limits.REPLY_BYTES:
            return Failure("garbled", f"a reply of more than {limits.REPLY_BYTES} bytes")
        if status != 200:
            return Failure("refused", _reason(status, body))
        return call.endpoint.read_reply(body)

    async def call_all(self, calls: list[Call]) -> list[Any]:
        if len(calls) == 1:
            return [await self.call(calls[0])]
        return await asyncio.gather(*map(self.call, calls))

    def outlet(self, neighbour: Neighbour) -> Outlet:
        return HttpOutlet(neighbour, self._trust, self._dialling)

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

    async def _post(self, call: Call) -> tuple[int, bytes]:
        # Connections are kept to the few services that are called again and again, and not to
        # peers, of which there may be more than a process can hold open.
        endpoint = call.endpoint
        keep = endpoint.access is Access.MEMBER or endpoint.seconds >= LONG_SECONDS
        async with self._session(keep).post(
            call.address + endpoint.path,
            data=msgspec.msgpack.encode(call.message),
            headers={"Authorization": f"Bearer {call.token}"},
            allow_redirects=False,
        ) as response:
            body = bytearray()
            while len(body) <= limits.REPLY_BYTES and (chunk := await response.content.readany()):
                body += chunk
            return response.status, bytes(body)

    def _session(self, keep: bool) -> aiohttp.ClientSession:
        if keep not in self._sessions:
            connector = aiohttp.TCPConnector(
                limit=0,
                force_close=not keep,
                keepalive_timeout=limits.STALL_SECONDS if keep else None,
                ssl=self._trust or True,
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


def _reason(status: int, body: bytes) -> str:
    try:
        return msgspec.json.decode(body, type=dict[str, str])["error"]
    except (ValueError, KeyError):
        return f"HTTP status {status}"

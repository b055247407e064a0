"""The aiohttp layer over a core. It uses the low-level server, as a process may hold thousands."""

import asyncio
import logging
from collections import Counter
from typing import Any

import msgspec
from aiohttp import web
from aiohttp.http import HttpProcessingError

from subspan.protocol import limits
from subspan.protocol.access import ANONYMOUS, Access
from subspan.protocol.endpoints import PACKETS_PATH
from subspan.protocol.frame_reader import FrameReader
from subspan.protocol.http.inlet import ENDLESS, STREAMING, Inlet
from subspan.protocol.http.metrics import CONTENT_TYPE, render_metrics
from subspan.protocol.http.throttle import Throttle
from subspan.protocol.refusal import HangUp, Refused
from subspan.protocol.service import Service
from subspan.protocol.transport import Transport

log = logging.getLogger(__name__)


def _is_our_fault(record: logging.LogRecord) -> bool:
    """aiohttp logs a traceback for each malformed request, which would let anybody fill the log."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | web.RequestPayloadError | ConnectionError)


log.addFilter(_is_our_fault)


class Server(web.Server):  # type: ignore[type-arg, unused-ignore]
    def __init__(self, service: Service, transport: Transport) -> None:
        super().__init__(
            self._respond, access_log=None, logger=log, auto_decompress=False, lingering_time=1.0
        )
        self._service = service
        self._driver = transport
        self._throttle = Throttle()
        self._streams: Counter[str] = Counter()
        self._open: set[Any] = set()  # `connections` would copy them all for each request
        self._idle: dict[Any, asyncio.TimerHandle] = {}

    def connection_made(self, handler: Any, transport: asyncio.Transport) -> None:
        super().connection_made(handler, transport)
        self._open.add(handler)
        self._expect_request(handler)

    def connection_lost(self, handler: Any, exc: BaseException | None = None) -> None:
        super().connection_lost(handler, exc)
        self._open.discard(handler)
        self._stop_timer(handler)

    def drop_connections(self) -> None:
        for handler in self.connections:
            if handler.transport is not None:
                handler.transport.abort()

    def _expect_request(self, handler: Any) -> None:
        if handler.transport is None:
            return
        if len(self._open) > 2 * limits.CONNECTIONS:
            handler.transport.abort()  # too many even to tell them so
            return
        loop = asyncio.get_running_loop()
        self._idle[handler] = loop.call_later(3 * limits.STALL_SECONDS, handler.transport.abort)

    def _stop_timer(self, handler: Any) -> None:
        if timer := self._idle.pop(handler, None):
            timer.cancel()

    async def _respond(self, request: web.BaseRequest) -> web.StreamResponse:
        self._stop_timer(request.protocol)
        try:
            if len(self._open) > limits.CONNECTIONS:
                raise Refused(f"more than {limits.CONNECTIONS} open connections", 429)
            return await self._route(request)
        except Refused as refusal:
            return _refusal(str(refusal), refusal.status)
        except TimeoutError:
            return _refusal(f"the body stalled for {limits.STALL_SECONDS:g} s", 408)
        except (HttpProcessingError, web.RequestPayloadError):
            return _refusal("the body is not valid HTTP", 400)
        except (HangUp, ConnectionError):
            if request.transport is not None:
                request.transport.abort()
            return web.Response(status=400)
        finally:
            self._expect_request(request.protocol)

    async def _route(self, request: web.BaseRequest) -> web.Response:
        service, path = self._service, request.path
        if request.method == "POST" and path == PACKETS_PATH:
            return await self._take_frames(request)
        if not service.up:
            raise HangUp
        if request.method == "POST":
            return await self._answer(request)
        if request.method not in ("GET", "HEAD"):
            raise Refused("only GET and POST are served", 405)
        if path == "/healthz":
            return _json({"ok": True, "role": service.role})
        self._throttle.count(ANONYMOUS)
        if path == "/v1/status":
            return _json({"role": service.role, **service.status()})
        if path == "/metrics":
            return web.Response(
                body=render_metrics(service), headers={"Content-Type": CONTENT_TYPE}
            )
        raise Refused("GET serves /healthz, /v1/status and /metrics", 404)

    def _identify(self, request: web.BaseRequest, access: Access) -> str:
        token = request.headers.get("Authorization", "").removeprefix("Bearer").strip()
        try:
            caller = self._service.gate.identify(token, access)
        except Refused:
            self._throttle.count(ANONYMOUS)
            raise
        if caller != ANONYMOUS:
            self._throttle.count(caller)
        return caller

    async def _answer(self, request: web.BaseRequest) -> web.Response:
        service = self._service
        handlers = service.handlers()
        endpoint = next((known for known in handlers if known.path == request.path), None)
        if endpoint is None:
            raise Refused(f"a {service.role} has no such route", 404)
        caller = self._identify(request, endpoint.access)
        await _invite_body(request)
        as_json = request.headers.get("Content-Type", "").startswith("application/json")
        body = await _read_body(request, endpoint.body_limit)
        message = endpoint.read_request(body, caller, json=as_json)
        reply = await self._driver.handle(service, handlers[endpoint], message)
        if as_json:
            return _json(reply)
        return web.Response(body=msgspec.msgpack.encode(reply), content_type="application/msgpack")

    async def _take_frames(self, request: web.BaseRequest) -> web.Response:
        sender = self._identify(request, Access.LINK)
        if self._streams[sender] >= limits.STREAMS_PER_SENDER:
            raise Refused(f"more than {limits.STREAMS_PER_SENDER} open links from one sender", 429)
        self._streams[sender] += 1
        try:
            if request.content_length == ENDLESS and request.transport is not None:
                await _invite_body(request, STREAMING)
                already_read = b"".join(iter(request.content.read_nowait, b""))
                await Inlet(self._service, sender, request.transport).run(already_read)
                raise HangUp
            await _invite_body(request)
            return _json({"frames": await self._read_frames(request, sender)})
        finally:
            self._streams[sender] -= 1
            if not self._streams[sender]:
                del self._streams[sender]

    async def _read_frames(self, request: web.BaseRequest, sender: str) -> int:
        """A body that ends. It may be idle for long, but not in the middle of a frame."""
        service, reader, read = self._service, FrameReader(), request.content.readany
        count = 0
        while True:
            if reader.unfinished:
                async with asyncio.timeout(limits.STALL_SECONDS):
                    chunk = await read()
            else:
                chunk = await read()
            if not chunk:
                break
            if frames := reader.feed(chunk, service.frame_limit):
                service.deliver(sender, frames)
                count += len(frames)
        if reader.unfinished:
            raise Refused("the body ends in the middle of a frame")
        return count


async def _invite_body(request: web.BaseRequest, *headers: bytes) -> None:
    if request.headers.get("Expect", "").lower() == "100-continue":
        await request.writer.write(b"\r\n".join([b"HTTP/1.1 100 Continue", *headers, b"\r\n"]))
        request.writer.output_size = 0


async def _read_body(request: web.BaseRequest, limit: int) -> bytes:
    too_long = f"this route takes at most {limit} bytes"
    if (request.content_length or 0) > limit:
        raise Refused(too_long, 413)
    if request.content.is_eof():
        body = request.content.read_nowait()
    else:
        parts = bytearray()
        async with asyncio.timeout(limits.STALL_SECONDS):
            while len(parts) <= limit and (chunk := await request.content.readany()):
                parts += chunk
        body = bytes(parts)
    if len(body) > limit:
        raise Refused(too_long, 413)
    return body


def _json(value: Any, status: int = 200) -> web.Response:
    body = msgspec.json.encode(value) + b"\n"
    return web.Response(body=body, status=status, content_type="application/json")


def _refusal(reason: str, status: int) -> web.Response:
    response = _json({"error": reason[:500].encode(errors="replace").decode()}, status)
    response.force_close()
    return response

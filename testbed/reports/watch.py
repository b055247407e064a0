"""Serves a run's page while it runs. Anybody who reaches it may look; acting takes the token."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any

import msgspec
from aiohttp import web

from controller.bottleneck import Bottlenecks
from subspan.errors import InputError
from subspan.protocol.access import Access, Secret, ServiceGate
from subspan.protocol.http.transport import split_address
from subspan.protocol.refusal import Refused
from subspan.protocol.settings import Attacker, Fault, Name
from testbed.engine.loop import Engine
from testbed.reports.layout import Layout, lay_out
from testbed.reports.page import live_page
from testbed.reports.playback import playback
from testbed.results.bottleneck_words import describe_flow

_FIRST_LOOK_SECONDS = 30
_LAST_LOOK_SECONDS = 10
_REST = 10  # times as long as the last search for bottlenecks took, before the next


class _Action(msgspec.Struct, forbid_unknown_fields=True):
    node: Name
    other: Name = "?"


class Watch:
    def __init__(self, engine: Engine, secret: Secret) -> None:
        self.address = ""
        self._engine = engine
        self._gate = ServiceGate(secret)
        self._layout: Layout | None = None
        self._report: Path | None = None
        self._looked = asyncio.Event()
        self._saw_report = asyncio.Event()
        self._flow = Bottlenecks()
        self._flow_slot = 0
        self._flow_due = 0.0

    @contextlib.asynccontextmanager
    async def serving(self, report: Path, listen: str = "127.0.0.1:0") -> AsyncIterator[None]:
        """Leave this once `report` is written: whoever is watching then gets it."""
        app = web.Application(client_max_size=2**14)
        app.router.add_get("/", self._page)
        app.router.add_get("/v1/state", self._state)
        app.router.add_post("/v1/{action:crash|cut|attack}", self._act)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            await web.TCPSite(runner, *split_address(listen)).start()
            self.address = "http://{}:{}/".format(*runner.addresses[0])
            yield
            await self._hand_over(report)
        finally:
            await runner.cleanup()

    async def wait_for_viewer(self) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._looked.wait(), _FIRST_LOOK_SECONDS)

    async def _hand_over(self, report: Path) -> None:
        if self._looked.is_set() and report.exists():
            self._report = report
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._saw_report.wait(), _LAST_LOOK_SECONDS)

    def _data(self) -> dict[str, Any]:
        timeline = self._engine.timeline
        self._looked.set()
        flow, words = self._flow, ""
        if flow.found:  # a doubt so early says nothing
            flow = flow.in_seconds(timeline.tick) if timeline.tick else flow
            words = describe_flow(Bottlenecks(flow.found, flow.source_rate, flow.unit), {})
        data = playback(timeline, flow=flow)
        return data | {"flow": words, "finished": self._report is not None}

    async def _look_for_bottlenecks(self) -> None:
        """Only while somebody watches, and until every peer has the first generation."""
        engine, began = self._engine, time.monotonic()
        if began < self._flow_due or engine.slot == self._flow_slot or not engine.awaited():
            return
        self._flow_due, self._flow_slot = math.inf, engine.slot
        progress = [engine.progress_of.get(name) for name in engine.awaited()]
        self._flow = await engine.bottlenecks_so_far() or self._flow
        if not all(each and each.generation for each in progress):
            self._flow_due = began + _REST * (time.monotonic() - began)

    async def _page(self, request: web.Request) -> web.StreamResponse:
        if self._report is None:
            self._layout = self._layout or lay_out(self._engine.timeline)
            page = live_page(self._engine.timeline.name, self._data(), self._layout)
            return web.Response(text=page, content_type="text/html")
        response = web.Response(body=self._report.read_bytes(), content_type="text/html")
        await response.prepare(request)
        await response.write_eof()
        self._saw_report.set()
        return response

    async def _state(self, request: web.Request) -> web.Response:
        await self._look_for_bottlenecks()
        return web.Response(body=msgspec.json.encode(self._data()), content_type="application/json")

    async def _act(self, request: web.Request) -> web.Response:
        actions: dict[str, Callable[[_Action], object]] = {
            "crash": lambda on: self._engine.conditions.inject(Fault("crash", on.node)),
            "attack": lambda on: self._engine.conditions.turn_attacker(Attacker(on.node)),
            "cut": lambda on: self._engine.sever(on.node, on.other),
        }
        token = request.headers.get("Authorization", "").removeprefix("Bearer").strip()
        try:
            self._gate.identify(token, Access.OPERATOR)
            target = msgspec.json.decode(await request.read(), type=_Action)
            actions[request.match_info["action"]](target)
        except Refused as refusal:
            return web.json_response({"error": str(refusal)}, status=refusal.status)
        except (InputError, ValueError, RecursionError) as error:
            return web.json_response({"error": str(error)}, status=400)
        return web.json_response({})

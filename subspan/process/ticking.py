"""The registrar and the controller act when a slot ends. Alone, they end slots by a timer."""

import asyncio
import logging
import time

from subspan.plugins.errors import raise_any_failure
from subspan.process.addresses import Place
from subspan.process.running import Ready, ServiceMain
from subspan.protocol import endpoints
from subspan.protocol.messages import Tick
from subspan.protocol.service import Service
from subspan.protocol.transport import Transport

log = logging.getLogger(__name__)

_SHORTEST_PAUSE = 0.02


async def keep_ticking(transport: Transport, service: Service, slot_seconds: float) -> None:
    tick, began = service.handlers()[endpoints.TICK], time.monotonic()
    while True:
        await asyncio.sleep(max(slot_seconds, _SHORTEST_PAUSE))
        raise_any_failure()
        await transport.handle(service, tick, Tick(int((time.monotonic() - began) / slot_seconds)))


def ticking_main(service: Service, place: Place, slot_seconds: float) -> ServiceMain:
    async def main(transport: Transport, ready: Ready) -> None:
        address = await place.serve(transport, service)
        log.info("the %s is at %s", service.role, address)
        ready(address, service)
        await keep_ticking(transport, service, slot_seconds)

    return main

"""The registrar and the controller act when a slot ends. Alone, they end slots by a timer."""

import asyncio
import logging
import time

from subspan.protocol import endpoints
from subspan.protocol.messages import Tick
from subspan.protocol.service import Service
from subspan.protocol.transport import Transport
from testbed.standalone.addresses import Place
from testbed.standalone.running import Life, Ready

log = logging.getLogger(__name__)

_SHORTEST_PAUSE = 0.02


async def keep_ticking(transport: Transport, service: Service, slot_seconds: float) -> None:
    tick, began = service.handlers()[endpoints.TICK], time.monotonic()
    while True:
        await asyncio.sleep(max(slot_seconds, _SHORTEST_PAUSE))
        await transport.handle(service, tick, Tick(int((time.monotonic() - began) / slot_seconds)))


def ticking_life(service: Service, place: Place, slot_seconds: float) -> Life:
    async def life(transport: Transport, ready: Ready) -> None:
        address = await place.serve(transport, service)
        log.info("the %s is at %s", service.role, address)
        ready(address, service)
        await keep_ticking(transport, service, slot_seconds)

    return life

"""The drivers that keep real time, as tasks. Each runs until it is cancelled."""

import asyncio

from peer.drivers.slots import FreeClock
from peer.drivers.sockets import Sockets
from subspan.seeds import generator


async def tick_freely(driver: FreeClock) -> None:
    """At random instants."""
    service = driver.service
    rng = generator(service.config.seed, "instants", service.name)
    async with asyncio.TaskGroup() as tasks:
        while True:
            if service.up and (calls := service.settle()):
                tasks.create_task(driver.transport.converse(calls))
            driver.tick()
            await asyncio.sleep(service.config.slot_seconds * (0.5 + rng.random()))


async def follow_sockets(driver: Sockets) -> None:
    loop = asyncio.get_running_loop()
    async with asyncio.TaskGroup() as tasks:
        while True:
            if calls := driver.settle():
                tasks.create_task(driver.transport.converse(calls))
            timer = loop.call_later(driver.send(), driver.wake)
            try:
                await driver.woken.wait()
            finally:
                timer.cancel()

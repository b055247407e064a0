"""The ceiling for a swarm on sockets: a write and a read for each frame, and nothing else."""

import asyncio
import time

import uvloop

from testbed.backends.child import raise_file_limit

LINKS = 1750  # those of overlay:500
SLOTS = 60
FRAME = bytes(260)


async def measure():
    loop, received, all_in = asyncio.get_running_loop(), 0, asyncio.Event()

    class Receiver(asyncio.Protocol):
        def data_received(self, data):
            nonlocal received
            received += len(data)
            if received % (LINKS * len(FRAME)) == 0:
                all_in.set()

    async with await loop.create_server(Receiver, "127.0.0.1", 0) as server:
        address = server.sockets[0].getsockname()
        links = [
            (await loop.create_connection(asyncio.Protocol, *address))[0] for _ in range(LINKS)
        ]
        began = time.perf_counter()
        for _ in range(SLOTS):
            all_in.clear()
            for link in links:
                link.write(FRAME)
            await all_in.wait()
        seconds = time.perf_counter() - began
        for link in links:
            link.close()
    return LINKS * SLOTS / seconds


def frames_per_second():
    raise_file_limit()
    return uvloop.run(measure())

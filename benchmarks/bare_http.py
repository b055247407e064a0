"""The yardstick for the swarm: aiohttp answering empty POSTs from aiohttp, on kept connections.

Like a worker, each process both sends and answers.
"""

import asyncio
import subprocess
import sys
import time

import aiohttp
from aiohttp import web

SECONDS = 3
CONNECTIONS = 64


def posts_per_second(processes):
    command = [sys.executable, "-m", "benchmarks.bare_http"]
    running = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(processes)]
    return sum(float(process.communicate(timeout=60)[0]) for process in running)


async def answer(request):
    return web.Response()


async def measure():
    runner = web.ServerRunner(web.Server(answer, access_log=None))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    url, began = f"http://127.0.0.1:{runner.addresses[0][1]}/", time.perf_counter()

    async def post(session):
        count = 0
        while time.perf_counter() - began < SECONDS:
            async with session.post(url) as response:
                count += response.status == 200
        return count

    async with aiohttp.ClientSession() as session:
        counts = await asyncio.gather(*(post(session) for _ in range(CONNECTIONS)))
    rate = sum(counts) / (time.perf_counter() - began)
    await runner.cleanup()
    return rate


if __name__ == "__main__":
    print(asyncio.run(measure()))

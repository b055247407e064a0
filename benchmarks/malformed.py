"""10,000 malformed requests to each service of a real run: python -m benchmarks.malformed

The targets are the loopback ports of the run's own child processes.
"""

import asyncio
import os
import secrets
import sys
import threading
from collections import Counter

import msgpack
import psutil

import testbed
from subspan.protocol.access import Secret
from subspan.seeds import generator

PATHS = "packets join rewire alarm evidence checks source neighbours faults tick sanctions enrol"
REQUESTS = 10_000


def malformed_body(rng):
    junk = rng.bytes(int(rng.integers(1, 300)))
    return (
        b"\xc1" + junk,
        b"\x91" * 3000 + b"\0",
        b"\xdd\xff\xff\xff\xff" + junk,
        b"\xc6\x7f\xff\xff\xff" + junk,
        msgpack.packb({"type": "packet", "data": b"\0" * 1001 + junk[:1] * 2}),
        msgpack.packb({"name": ["A"], "generation": -1, "slot": 2**63}),
        msgpack.packb({"name": junk, "type": junk}),
        b"\x81\xa4name\xa2\xff\xfe",
    )[rng.integers(8)]


def malformed_request(rng, tokens):
    path, body = rng.choice(PATHS.split()), malformed_body(rng)
    token = [*tokens, "", "\xff%zz:"][rng.integers(len(tokens) + 2)]
    head = f"POST /v1/{path} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {token}\r\n".encode(
        "latin-1"
    )
    sized = b"Content-Length: %d\r\n\r\n%b" % (len(body), body)
    return (
        *[head + sized] * 6,
        head + b"Content-Type: application/json\r\n" + sized,
        head + b"Content-Encoding: gzip\r\n" + sized,
        head + b"Content-Length: -1\r\n\r\n",
        head + b"Transfer-Encoding: chunked\r\n\r\nzz\r\n",
        head + b"X: " + b"y" * 20_000 + b"\r\n\r\n",
        b"DELETE /v1/status HTTP/1.1\r\nHost: x\r\n\r\n",
        b"\0" + body + b"\r\n\r\n",
    )[rng.integers(13)]


async def bombard(address, credential, token, count, seed=1):
    """The statuses that came back; 0 stands for no answer."""
    host, port = address.removeprefix("http://").split(":")
    rng, statuses = generator(seed, "malformed"), Counter()
    for _ in range(count):
        async with asyncio.timeout(30):
            reader, writer = await asyncio.open_connection(host, int(port))
            writer.write(malformed_request(rng, [credential, token]))
            line = await reader.readline()
            writer.close()
        statuses[int(line.split()[1]) if line else 0] += 1
    return statuses


def listening(process):
    """A worker's first socket is a peer's."""
    sockets = [each for each in process.net_connections() if each.status == psutil.CONN_LISTEN]
    return f"http://127.0.0.1:{min(sockets, key=lambda each: each.fd).laddr.port}"


def attack_all(token, verdicts):
    children = {child.cmdline()[-1]: child for child in psutil.Process().children()}
    for name in ("worker-1", "registrar", "controller"):
        process, tokens = children[name], (Secret(token).credential("2"), token)
        asyncio.run(bombard(listening(process), *tokens, 2000, seed=0))  # fills the caches
        before = process.memory_info().rss
        statuses = asyncio.run(bombard(listening(process), *tokens, REQUESTS))
        growth = (process.memory_info().rss - before) / 2**20
        print(f"{name}: {dict(sorted(statuses.items()))}, memory {growth:+.2f} MiB", flush=True)
        verdicts.append(set(statuses) <= set(range(400, 500)) and growth < 1)


def main():
    token = os.environ["SUBSPAN_TOKEN"] = secrets.token_hex(16)
    verdicts = []
    thread = threading.Thread(target=attack_all, args=(token, verdicts))

    def on_slot(live):
        if live.slot == 0:
            live.inject(kind="limit", rate=0.05)  # keeps the transfer under way
            thread.start()
        elif not thread.is_alive():
            live.clear(0)

    settings = {"content.size": "128 KiB", "content.packet_size": 64, "testbed.pace": 0.01}
    result = testbed.run(topology="line:4", settings=settings, workers=2, on_slot=on_slot)
    thread.join()
    print(f"the transfer: {result.delivery.complete} of {result.delivery.peers} peers complete")
    return 0 if result.ok and verdicts == [True] * 3 else 1


if __name__ == "__main__":
    sys.exit(main())

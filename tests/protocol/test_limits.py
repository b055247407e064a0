"""Past each limit comes a 4xx that names it, and the service carries on."""

import asyncio
import json

import pytest

from benchmarks.malformed import bombard
from subspan.protocol import limits
from subspan.protocol.frames import Packet, encode_frames
from tests.protocol.swarm import TOKEN, Swarm


@pytest.fixture
async def swarm():
    async with Swarm() as running:
        yield running
        running.start()
        assert await running.finished() == running.manifest.sha256


def head(path, token, length="Transfer-Encoding: chunked"):
    lines = f"POST {path} HTTP/1.1", "Host: x", f"Authorization: Bearer {token}", length, "", ""
    return "\r\n".join(lines).encode()


@pytest.mark.parametrize(
    ("path", "body", "status", "cause"),
    [
        ("/v1/packets", encode_frames([Packet(bytes(71))]), 400, "has 72 bytes, not 71"),
        ("/v1/packets", encode_frames([Packet(bytes(5000))]), 413, "at most 1096 bytes"),
        ("/v1/packets", b"\x81\xa1a" * 1100, 400, "nested too deeply"),
        ("/v1/packets", encode_frames([Packet(bytes(72))])[:-1], 400, "middle of a frame"),
        ("/v1/packets", b"\xc1", 400, "not a frame"),
        ("/v1/evidence", bytes(limits.BODY_BYTES + 1), 413, "at most 1048576 bytes"),
        ("/v1/checks", {"generation": 0, "data": bytes(72 * 300)}, 400, "to 256 check vectors"),
        ("/v1/source", {"generation": 0}, 409, "only the source"),
        ("/v1/nothing", b"", 404, "no such route"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_a_refusal_names_its_cause(swarm, path, body, status, cause):
    got, reply = await swarm.post("B", path, body, TOKEN)
    assert got == status and cause in json.loads(reply)["error"]


@pytest.mark.parametrize(
    "opening",
    [
        head("/v1/ping", TOKEN, "Content-Length: 9") + b"\x80",
        head("/v1/packets", TOKEN) + b"1\r\n\x83\r\n",
        head("/v1/packets", TOKEN, f"Content-Length: {2**62}") + b"\x83",
    ],
    ids=["body", "frame", "link"],
)
async def test_a_sender_that_stalls_is_cut_off(swarm, opening, monkeypatch):
    monkeypatch.setattr(limits, "STALL_SECONDS", 0.2)
    reader, writer = await swarm.connect("B")
    writer.write(opening)
    assert b" 408 " in await reader.readline()
    writer.close()


async def test_a_link_is_refused_at_its_first_bad_frame(swarm):
    reader, writer = await swarm.connect("B")
    writer.write(head("/v1/packets", TOKEN, f"Content-Length: {2**62}") + b"\xc1")
    assert b" 400 " in await reader.readline() and b"not a frame" in await reader.readuntil(b"}")
    writer.close()


async def test_a_connection_that_says_nothing_is_closed(swarm, monkeypatch):
    monkeypatch.setattr(limits, "STALL_SECONDS", 0.05)
    reader, writer = await swarm.connect("B")
    assert await asyncio.wait_for(reader.read(), 10) == b""
    writer.close()
    monkeypatch.undo()


async def test_one_sender_may_hold_only_a_few_links(swarm):
    connections = [await swarm.connect("B") for _ in range(limits.STREAMS_PER_SENDER + 1)]
    for _, writer in connections:
        writer.write(head("/v1/packets", TOKEN))
    replies = [asyncio.ensure_future(reader.readline()) for reader, _ in connections]
    (refused,), _ = await asyncio.wait(replies, return_when=asyncio.FIRST_COMPLETED)
    assert b" 429 " in refused.result()
    for _, writer in connections:
        writer.write(b"0\r\n\r\n")
    assert sum(b" 200 " in line for line in await asyncio.gather(*replies)) == len(replies) - 1
    for _, writer in connections:
        writer.close()


async def test_connections_are_limited(swarm, monkeypatch):
    monkeypatch.setattr(limits, "CONNECTIONS", 2)
    idle = [await swarm.connect("B") for _ in range(2)]
    assert await swarm.get("B", "/healthz") == (429, '{"error":"more than 2 open connections"}\n')
    for _, writer in idle:
        writer.close()
    monkeypatch.undo()


async def test_a_flood_uses_up_only_the_flooders_share(swarm, monkeypatch):
    monkeypatch.setattr(limits, "REQUESTS_PER_SECOND", 1)
    monkeypatch.setattr(limits, "REQUEST_BURST", 5)
    statuses = [(await swarm.post("B", "/v1/ping", {}, "wrong"))[0] for _ in range(12)]
    assert statuses[:5] == [403] * 5 and statuses[-1] == 429
    assert (await swarm.post("B", "/v1/ping", {}, TOKEN))[0] == 200
    assert (await swarm.get("B", "/healthz"))[0] == 200


async def test_malformed_requests_bring_no_5xx_while_a_transfer_goes_on(swarm):
    swarm.start()
    for to in ("A", "registrar", "controller"):
        statuses = await bombard(swarm.addresses[to], swarm.secret.credential("A"), TOKEN, 300)
        assert statuses.total() == 300 and set(statuses) <= set(range(400, 500)), statuses


async def test_people_can_read_health_status_and_metrics(swarm):
    for to, role in [("A", "peer"), ("registrar", "registrar"), ("controller", "controller")]:
        assert json.loads((await swarm.get(to, "/healthz"))[1]) == {"ok": True, "role": role}
        assert json.loads((await swarm.get(to, "/v1/status"))[1])["role"] == role
    assert "\nsubspan_registrar_members 3.0\n" in (await swarm.get("registrar", "/metrics"))[1]

"""Links through a real nginx, and links that are refused."""

import asyncio
import json
import random
import time
from collections import Counter

import pytest

import testbed
from subspan.protocol.frames import Packet, Want, encode_frames
from subspan.protocol.http import HttpTransport, Tls
from subspan.protocol.messages import Neighbour
from subspan.protocol.refusal import Refused
from subspan.protocol.service import Service
from tests.outside.programs import installed, is_listening
from tests.standalone.support import QUICK, TOKEN, until


@pytest.fixture
def nginx(processes, tmp_path):
    """Starts nginx with its defaults but for `directives`, and returns where it listens."""

    def start(upstream, directives="", options=""):
        address = processes.reserve()
        kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
        (tmp_path / "nginx.conf").write_text(
            f"""
            daemon off; master_process off; pid nginx.pid; events {{}}
            http {{
                access_log access.log; {" ".join(f"{kind}_temp_path {kind};" for kind in kinds)}
                server {{
                    listen {address} {options}; {directives}
                    location / {{ proxy_pass http://{upstream.removeprefix("http://")}; }}
                }}
            }}
            """
        )
        program = installed("nginx")
        processes.start("-p", tmp_path, "-c", "nginx.conf", "-e", "stderr", program=program)
        until(lambda: is_listening(address), 20)
        return address

    return start


def answers(folder):
    """How often nginx gave each status to a link."""
    lines = (folder / "access.log").read_text().splitlines()
    return Counter(line.split()[8] for line in lines if "/v1/packets" in line)


@pytest.mark.parametrize(
    "directives",
    [
        "",
        "client_max_body_size 0;",  # it would keep an endless body, and never pass it on
        "client_max_body_size 0; proxy_request_buffering off; proxy_http_version 1.1;",
    ],
)
def test_a_fetch_behind_nginx_gets_the_file(processes, nginx, tmp_path, directives):
    (tmp_path / "large").write_bytes(data := random.Random(3).randbytes(2**23 + 1))
    listen = processes.reserve()
    where = {"listen": listen, "advertise": nginx(listen, directives)}
    with testbed.share(tmp_path / "large") as shared:
        testbed.fetch(shared.address, tmp_path / "copy", patience=8, **where)
    assert (tmp_path / "copy").read_bytes() == data
    assert answers(tmp_path)["200"] > 1 and answers(tmp_path)["413"] <= 2


def test_nginx_may_add_the_tls(processes, nginx, original, tmp_path, tls):
    listen = processes.reserve()
    keys = f"ssl_certificate {tls.certificate}; ssl_certificate_key {tls.key};"
    where = {"listen": listen, "advertise": f"https://{nginx(listen, keys, 'ssl')}"}
    with testbed.share(original.path, token=TOKEN, tls=tls) as shared:
        trust = Tls(authority=tls.authority)
        options = {"invitation": shared.invitation, "tls": trust, "patience": 8, **where}
        assert testbed.fetch(shared.address, tmp_path / "c", **options).sha256 == original.sha256


def test_a_peer_waits_for_a_registrar_that_is_not_yet_behind_its_proxy(processes, nginx):
    listen = processes.reserve()
    with testbed.peer(nginx(listen), settings=QUICK) as peer:
        until(lambda: "502" in (peer.status()["trouble"] or ""), 10)
        with testbed.registrar(listen=listen, settings=QUICK) as registrar:
            until(lambda: registrar.status()["waiting"], 10)


@pytest.mark.slow
def test_a_link_that_nginx_refuses_is_logged_with_the_cause(processes, nginx, tmp_path):
    (tmp_path / "large").write_bytes(bytes(2**20))
    registrar, listen = processes.serve("registrar").address, processes.reserve()
    proxy = nginx(listen, "client_max_body_size 4k;")
    common = "--registrar", registrar, "--set", "content.packet_size=8192"
    source = processes.serve("peer", *common, "--file", "large")
    processes.serve("peer", *common, "--name", "hidden", "--listen", listen, "--advertise", proxy)
    until(lambda: "is down" in source.log.read_text(), 30)
    lines = [json.loads(line) for line in source.log.read_text().splitlines()]
    (line,) = [line for line in lines if "is down" in line["message"]]
    assert (line["level"], line["to"], line["address"]) == ("warning", "hidden", f"http://{proxy}")
    assert "413" in line["reason"] and "client_max_body_size" in line["reason"]


class Receiver(Service):
    frame_limit = 2**20

    def __init__(self):
        self.frames, self.refusal, self.refused_at = [], None, []

    def deliver(self, sender, frames):
        if self.refusal:
            self.refused_at.append(time.monotonic())
            raise Refused(self.refusal)
        self.frames += frames


@pytest.fixture
async def transport():
    yield (made := HttpTransport())
    await made.close()


def link(transport, address):
    return transport.outlet(Neighbour("B", rate=1.0, feeds=False, address=address, ticket="A:"))


async def keep_writing(outlet, frames, done):
    async with asyncio.timeout(20):
        while not done():
            if frames:
                outlet.write(frames)
            await asyncio.sleep(0.005)


@pytest.mark.parametrize("limit", ["1m", "100k"])
async def test_bounded_requests_lose_repeat_and_reorder_nothing(transport, nginx, limit):
    receiver = Receiver()
    proxy = nginx(await transport.serve(receiver), f"client_max_body_size {limit};")
    frames = [Packet(bytes(30_000), slot=slot) for slot in range(100)]
    outlet = link(transport, f"http://{proxy}")
    outlet.write(frames[:60])
    await keep_writing(outlet, [], lambda: receiver.frames)
    outlet.write(frames[60:])
    await keep_writing(outlet, [], lambda: frames[-1] in receiver.frames)
    outlet.close()
    assert receiver.frames == frames


async def test_a_refused_link_tries_ever_more_slowly_and_comes_back(transport, caplog):
    caplog.set_level("INFO", "subspan")
    receiver = Receiver()
    receiver.refusal = "not today"
    outlet = link(transport, address := await transport.serve(receiver))
    await keep_writing(outlet, [Want(0)], lambda: len(receiver.refused_at) >= 5)
    assert receiver.refused_at[4] - receiver.refused_at[3] >= 0.4
    assert caplog.messages == [f"the link to B at {address} is down: not today"]
    receiver.refusal = None
    await keep_writing(outlet, [Want(0)], lambda: "is up again" in caplog.text)
    outlet.close()
    assert receiver.frames and not transport.links_down


async def test_a_direct_link_is_one_request(transport, monkeypatch):
    monkeypatch.setattr("aiohttp.ClientSession.post", None)
    receiver = Receiver()
    outlet = link(transport, await transport.serve(receiver))
    await keep_writing(outlet, [Want(0)], lambda: len(receiver.frames) > 5)
    outlet.close()


async def test_a_sender_that_does_not_ask_first_is_heard(transport):
    """As version 0.1.0 opens a link."""
    receiver = Receiver()
    port = int((await transport.serve(receiver)).rsplit(":", 1)[1])
    _, writer = await asyncio.open_connection("127.0.0.1", port)
    head = f"POST /v1/packets HTTP/1.1\r\nHost: b\r\nContent-Length: {2**62}\r\n\r\n"
    writer.write(head.encode() + encode_frames([Want(7)]))
    await keep_writing(None, [], lambda: receiver.frames)
    writer.close()
    assert receiver.frames == [Want(7)]

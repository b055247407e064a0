import contextlib
import json
import os
import re
import subprocess
import urllib.request
from pathlib import Path

import pytest

import testbed
from peer.state import StateFile
from subspan.errors import InputError
from subspan.process.addresses import Place
from subspan.process.tokens import read_key
from subspan.protocol.access import Secret
from subspan.scenario.standalone import read_alone, sets_a_rate
from tests.standalone.support import QUICK, TOKEN, get, status, until
from tests.support import ROOT, SUBSPAN, subspan

SECRET = Secret(TOKEN)


def test_the_packet_in_the_docs_raises_a_peers_rank(tmp_path):
    page = (ROOT / "docs" / "deployment.md").read_text()
    block = re.search(r"### Post a packet with curl.*?```bash\n(.*?)```", page, re.DOTALL)[1]
    done = subprocess.run(
        ["bash", "-c", f"set -eo pipefail; trap 'kill $peer' ERR\n{block}"],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{Path(SUBSPAN).parent}:{os.environ['PATH']}"},
        capture_output=True,
        text=True,
        timeout=60,
    )
    told = ["subspan_peer_rank 0.0", '{"frames":1}', "subspan_peer_rank 1.0"]
    assert done.stdout.splitlines() == told, done.stderr


def test_processes_that_start_in_the_wrong_order_spread_a_file(processes, original, tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\r\n")
    operator = {"SUBSPAN_TOKEN_FILE": "token"}
    invitation, credential = (
        subspan("registrar", *flags, cwd=tmp_path, env=operator).stdout.strip()
        for flags in (["--print-invitation"], ["--print-credential", "source"])
    )
    swarm = {"SUBSPAN_REGISTRAR": processes.reserve(), "SUBSPAN_SET": "content.packets=8 seed=2"}
    peer = processes.serve(
        "peer", "--out", "copy", SUBSPAN_INVITATION=invitation, PYTHONPROFILEIMPORTTIME=1, **swarm
    )
    source = processes.serve("peer", "--file", "original", SUBSPAN_CREDENTIAL=credential, **swarm)
    controller = processes.serve("controller", **operator, **swarm)
    assert not status(peer.address)["joined"]
    registrar = processes.serve(
        *("registrar", "--controller", controller.address),
        SUBSPAN_LISTEN=swarm["SUBSPAN_REGISTRAR"],
        **operator,
    )
    until(lambda: status(peer.address)["complete"])
    assert (tmp_path / "copy").read_bytes() == original.data
    assert "subspan_peer_rank 8.0" in get(f"{peer.address}/metrics")
    assert "subspan_registrar_members 2.0" in get(f"{registrar.address}/metrics")
    assert "subspan_controller_alarms_total 0.0" in get(f"{controller.address}/metrics")
    for process in (peer, source, controller, registrar):
        process.terminate()
        assert process.wait(30) == 0
        log = process.log.read_text()
        assert not any(secret in log for secret in (TOKEN, invitation, credential))
        lines = [line for line in log.splitlines() if not line.startswith("import time:")]
        assert process.address in json.loads(lines[0])["message"]
        assert all(json.loads(line)["level"] != "error" for line in lines)
    imported = set(re.findall(r"(?m)^import time:.*\| +(\w+)", peer.log.read_text()))
    assert "numpy" in imported
    assert not imported & {"networkx", "galois", "altair", "dask"}


async def test_an_attacker_among_lone_peers_is_located(processes, original):
    settings = QUICK | {"topology.graph": "overlay:7", "attacker.node": "3"}
    listen = processes.reserve()
    with contextlib.ExitStack() as stack:
        start, common = stack.enter_context, {"settings": settings, "token": TOKEN}
        controller = start(testbed.controller(listen, **common))
        start(testbed.registrar(listen=listen, controller=controller.address, **common))
        credential = SECRET.credential("0")
        start(testbed.peer(listen, settings=settings, file=original.path, credential=credential))
        peers = [
            start(testbed.peer(listen, settings=settings, name=n, invitation=SECRET.invitation()))
            for n in "123456"
        ]
        del peers[2]
        until(lambda: all(peer.status().get("sha256") == original.sha256 for peer in peers))
        headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/json"}
        request = urllib.request.Request(f"{controller.address}/v1/conclusion", b"{}", headers)
        suspects = json.loads(get(request))["verdict"]["suspects"]
    assert suspects and all("3" in each for each in suspects)


def test_a_peer_comes_back_with_its_name_clock_and_generations(original, tmp_path):
    settings = QUICK | {"content.packet_size": 256}
    with (
        testbed.registrar(settings=settings, token=TOKEN) as registrar,
        testbed.peer(
            registrar.address,
            settings=settings,
            file=original.path,
            credential=SECRET.credential("source"),
        ),
    ):
        options = {"settings": settings, "invitation": SECRET.invitation()}
        kept = {"out": tmp_path / "copy", "state": tmp_path / "state"}
        with testbed.peer(registrar.address, **options, **kept) as first:
            until(lambda: first.status().get("generation", 0) >= 2)
        before = first.status()
        assert (tmp_path / "state").stat().st_mode & 0o077 == 0
        assert StateFile(tmp_path / "state").held.slot >= before["slot"]
        with pytest.raises(InputError, match="is taken"):
            testbed.peer(registrar.address, name=before["name"], **options).wait()
        with testbed.peer(registrar.address, **options, **kept) as second:
            until(lambda: second.status()["complete"])
    after = second.status()
    assert after["name"] == before["name"] and after["slot"] > before["slot"]
    assert (
        after["useful_packets_total"] == -(-len(original.data) // 256) - 16 * before["generation"]
    )
    assert (tmp_path / "copy").read_bytes() == original.data


def test_the_three_services_speak_tls(processes, original, tls):
    flags = "--tls-cert", tls.certificate, "--tls-key", tls.key, "--tls-ca", tls.authority
    registrar = processes.serve("registrar", *flags).address
    options = {"settings": QUICK, "tls": tls}
    with (
        testbed.controller(registrar, **options) as controller,
        testbed.peer(registrar, file=original.path, **options),
        testbed.peer(registrar, **options) as peer,
    ):
        assert all(a.startswith("https:") for a in (registrar, controller.address, peer.address))
        until(lambda: peer.status().get("sha256") == original.sha256)
        with pytest.raises(InputError, match="CERTIFICATE_VERIFY_FAILED"):
            testbed.peer(registrar).wait()


def test_the_advertised_address_is_apart_from_the_listening_one(processes):
    listen = processes.reserve()
    with testbed.registrar(listen=listen, advertise="hub.example:443") as registrar:
        assert registrar.address == "http://hub.example:443"
        assert status(f"http://{listen}")["role"] == "registrar"
    assert Place("[::]:7000", "hub:80").beside(2) == Place("[::]:7002", "hub:82")
    assert Place("127.0.0.1:0", "hub").beside(1) == Place("127.0.0.1:0", "hub")


@pytest.mark.parametrize(
    ("start", "options", "cause"),
    [
        ("peer", {}, "either --registrar or --like"),
        ("peer", {"registrar": "127.0.0.1"}, "HOST:PORT"),
        ("peer", {"like": "missing"}, "missing"),
        ("peer", {"like": __file__, "listen": "0.0.0.0:0"}, "only in a swarm with a secret"),
        ("peer", {"registrar": "127.0.0.1:1", "file": "f", "invitation": "i"}, "CREDENTIAL"),
        ("peer", {"registrar": "127.0.0.1:1", "credential": "a:1", "name": "b"}, "not of 'b'"),
        ("peer", {"like": __file__, "state": __file__}, "not a peer's state"),
        ("registrar", {"listen": "0.0.0.0:0"}, "only in a swarm with a secret"),
        ("registrar", {"advertise": "0.0.0.0"}, "cannot reach"),
        ("registrar", {"advertise": "hub:80"}, "fixed one"),
        ("registrar", {"token": "short"}, "at least 16"),
        ("registrar", {"settings": {"fault.kind": "crash", "fault.node": "1"}}, "crash fault"),
        ("controller", {"registrar": "ftp://127.0.0.1:1"}, "not an http"),
    ],
)
def test_bad_input_names_its_cause(start, options, cause):
    with pytest.raises(InputError, match=cause):
        getattr(testbed, start)(**options)


def test_a_newer_state_is_refused(tmp_path):
    (tmp_path / "state").write_text('{"format": 2, "slot": "later"}')
    with pytest.raises(InputError, match="format 2"):
        StateFile(tmp_path / "state")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_key_file_may_come_from_any_editor(tmp_path, monkeypatch, encoding):
    (tmp_path / "key").write_text(f"{TOKEN} \r\n", encoding=encoding)
    monkeypatch.setenv("SUBSPAN_TOKEN_FILE", str(tmp_path / "key"))
    assert read_key("SUBSPAN_TOKEN") == TOKEN


@pytest.mark.parametrize(
    ("settings", "paced"),
    [
        ({}, False),
        ({"format": 2}, True),
        ({"protocol.slot_seconds": 0.01}, True),
        ({"protocol.clock": "free"}, True),
        ({"topology.rate": 2}, True),
    ],
)
def test_peers_keep_to_a_rate_only_if_the_scenario_sets_one(settings, paced):
    assert sets_a_rate(read_alone(None, settings)) == paced

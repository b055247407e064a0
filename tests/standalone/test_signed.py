"""Signed links with no launcher, where every key is drawn at random."""

import contextlib
import json
import urllib.request

import pytest

import testbed
from subspan.errors import InputError
from subspan.protocol.access import Secret
from tests.containers.project import read_result
from tests.containers.test_agents import launch
from tests.standalone.support import QUICK, TOKEN, get, until

SECRET = Secret(TOKEN)


def post(url, body=None):
    headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/json"}
    return json.loads(get(urllib.request.Request(url, json.dumps(body or {}).encode(), headers)))


@pytest.mark.parametrize("check", ["alarm", "always"])
def test_lone_services_prove_who_attacks(processes, original, check):
    settings = QUICK | {"topology.graph": "line:4", "attacker.node": "2"}
    settings |= {"defence.signed": True, "defence.check": check, "attacker.report": "blame"}
    listen = processes.reserve()
    with contextlib.ExitStack() as stack:
        start, common = stack.enter_context, {"settings": settings, "token": TOKEN}
        controller = start(testbed.controller(listen, **common))
        start(testbed.registrar(listen=listen, controller=controller.address, **common))
        credential = SECRET.credential("0")
        start(testbed.peer(listen, settings=settings, file=original.path, credential=credential))
        *_, victim = [
            start(testbed.peer(listen, settings=settings, name=n, invitation=SECRET.invitation()))
            for n in "123"
        ]
        until(lambda: victim.status().get("sha256") == original.sha256)
        (finding,) = post(f"{controller.address}/v1/conclusion")["verdict"]["findings"]
    assert (finding["suspects"], finding["certain"], finding["assumes"]) == (["2"], True, [])


def test_check_vectors_from_the_start_need_a_controller():
    with pytest.raises(InputError, match="--controller"):
        testbed.registrar(settings={"defence.check": "always"})


def test_a_signed_share_is_fetched_with_no_flag_and_admits_nobody_without_a_key(
    processes, original, tmp_path
):
    share = processes.serve("share", "original", "--signed", SUBSPAN_TOKEN=TOKEN)
    testbed.fetch(share.address, out=tmp_path / "copy", invitation=SECRET.invitation())
    assert (tmp_path / "copy").read_bytes() == original.data
    registrar = share.address.rpartition("/")[0]
    assert post(f"{registrar}/v1/directory")["signed"]
    with pytest.raises(urllib.error.HTTPError) as refusal:
        post(f"{registrar}/v1/join", {"name": "keyless", "address": "http://127.0.0.1:1"})
    assert "must join with a key" in refusal.value.read().decode()


@pytest.mark.slow
def test_a_group_spread_over_containers_is_named_as_in_memory(processes, tmp_path):
    scenario = {
        "topology": {"graph": "line:6"},
        "content": {"size": 4096, "packets": 16, "packet_size": 64},
        "testbed": {"report": False},
        "defence": {"signed": True},
        "attacker": [{"node": node, "group": "a"} for node in "23"],
    }
    observer, _ = launch(processes, tmp_path, scenario, peers=2)
    assert observer.wait(120) == 0, observer.log.read_text()
    result, plain = read_result(tmp_path / "runs"), testbed.run(scenario, transport="memory")
    assert (result["digest"], result["attack"]["suspects"]) == (plain.digest, [["2"], ["3"]])

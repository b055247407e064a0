"""The observer and its agents as plain processes on loopback, which needs no Docker."""

import contextlib
import json
import sys
from types import SimpleNamespace

import pytest
import tomli_w

import testbed
from subspan.errors import RunError
from subspan.protocol.http import HttpTransport
from subspan.protocol.refusal import Failure
from subspan.protocol.service import Call, Service
from testbed.backends.containers import backend, calls
from testbed.backends.containers.roster import Container, Roster
from testbed.engine import orders
from testbed.engine.backend import worker_name
from tests.containers.project import read_result
from tests.standalone.support import TOKEN, get, until


def listens(address):
    with contextlib.suppress(OSError):
        return get(f"http://{address}/healthz")


def launch(processes, tmp_path, scenario, peers, *flags):
    """The observer starts once every agent listens."""

    def start(*arguments, **environment):
        module = "-P", "-m", "testbed.containers"
        return processes.start(*module, *arguments, program=sys.executable, **environment)

    listen = processes.reserve()
    roles = "registrar", "controller", "source", *["peer"] * peers
    places = [(role, processes.reserve()) for role in roles]
    agents = [start(role, "--observer", f"http://{listen}", "--listen", at) for role, at in places]
    until(lambda: all(listens(at) for _, at in places))
    observer = start(
        *("observer", "--listen", listen, "--names", "127.0.0.1", "--peers", peers),
        *("--runs", tmp_path / "runs", *flags),
        SUBSPAN_SCENARIO_TOML=tomli_w.dumps(scenario),
    )
    return observer, agents


def test_faults_give_the_same_packets_as_in_a_plain_run(processes, tmp_path):
    scenario = {
        "topology": {"graph": "overlay:9"},
        "content": {"size": 4096, "packets": 32},
        "testbed": {"report": False},
        "attacker": [{"node": "3"}],
        "fault": [
            {"kind": "loss", "rate": 0.1},
            {"kind": "crash", "node": "5", "start": 4, "end": 9},
            {"kind": "outage", "service": "controller", "start": 2, "end": 6},
        ],
    }
    observer, agents = launch(processes, tmp_path, scenario, peers=2)
    assert observer.wait(120) == 0, observer.log.read_text()
    result, plain = read_result(tmp_path / "runs"), testbed.run(scenario, transport="memory")
    assert (result["digest"], result["attack"]["suspects"]) == (plain.digest, plain.attack.suspects)
    assert all(fault["applied"] for fault in result["faults"])
    assert [agent.wait(30) for agent in agents] == [0] * 5


@pytest.mark.parametrize(("kind", "clock"), [("kill", "slots"), ("stop", "free")])
def test_a_fault_ends_a_whole_container(processes, tmp_path, kind, clock):
    scenario = {
        "topology": {"graph": "overlay:5"},
        "content": {"size": 4096},
        "protocol": {"clock": clock},
        "testbed": {"deadline": 3, "report": False},
        "fault": [{"kind": kind, "node": "1", "start": 5}],
    }
    observer, agents = launch(processes, tmp_path, scenario, peers=2)
    assert observer.wait(120) == 0, observer.log.read_text()
    delivery = read_result(tmp_path / "runs")["delivery"]
    assert (delivery["complete"], delivery["lost"]) == (2, ["1", "3"])
    assert sorted(agent.wait(30) for agent in agents) == [0, 0, 0, 0, 137]


async def test_a_role_goes_only_to_its_own_address_and_token():
    transport = HttpTransport()
    roster = Roster(transport, "127.0.0.1")
    address = await transport.serve(roster)
    claims = {"http://127.0.0.2:1": "not an address of the registrar", address: "that token"}
    for claimed, cause in claims.items():
        hello = calls.Hello("registrar", TOKEN, claimed, 1)
        assert cause in (await transport.call(Call(address, calls.HELLO, hello))).reason
    assert roster.with_role("registrar") == []
    await transport.close()


@pytest.mark.parametrize(("spoke", "answers"), [(True, True), (True, False), (False, True)])
async def test_a_worker_that_came_back_while_the_engine_was_held_up_is_not_lost(
    monkeypatch, tmp_path, spoke, answers
):
    clock = SimpleNamespace(now=1.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(backend, "time", clock)
    worker, transport = Service(), HttpTransport()
    worker.handlers = lambda: {orders.SETTLE: lambda _: orders.Settled([], False, 0, [], None)}
    address = await transport.serve(worker)
    hello = calls.Hello("source", TOKEN, address, int(address.rpartition(":")[2]))
    container, name = Container("source_1", hello, heard=0.0), worker_name(0)
    roster = SimpleNamespace(with_role=lambda role: [container] * (role != "peer"))
    containers = backend.InContainers(roster, 20, tmp_path / "containers.csv")
    settle = Call(address, orders.SETTLE, orders.Settle({}, True))

    worker.up = False
    assert isinstance(await containers.call(name, settle, may_be_away=True), Failure)
    assert name in containers.away
    worker.up, container.heard, clock.now = answers, 15.0 if spoke else 0.0, 30.0
    for _ in range(2):
        reply = await containers.call(name, settle, may_be_away=True)
    assert isinstance(reply, Failure) == container.dismissed == (not (spoke and answers))
    assert name not in containers.away
    await containers.close()
    await transport.close()


def test_each_event_is_logged_once_and_as_fields(processes, tmp_path):
    scenario = {
        "topology": {"graph": "overlay:6"},
        "content": {"size": 4096, "packets": 16},
        "testbed": {"report": False},
        "attacker": [{"node": "3"}],
        "fault": [{"kind": "crash", "node": "5", "start": 2, "end": 4}],
    }
    observer, agents = launch(processes, tmp_path, scenario, peers=1)
    assert observer.wait(120) == 0, observer.log.read_text()
    logs = [each.log.read_text().splitlines() for each in (observer, *agents)]
    lines = [json.loads(line) for log in logs for line in log]
    told = [line for line in lines if line["message"].startswith("slot ")]
    (stored,) = (tmp_path / "runs").glob("*/timeline.json")
    events = json.loads(stored.read_text())["events"]
    assert [(line["slot"], line["event"], line["nodes"], line["detail"]) for line in told] == [
        (event["slot"], event["kind"], event["nodes"], event["detail"]) for event in events
    ]
    assert {"crash", "verdict", "evict"} <= {line["event"] for line in told}
    assert not [line for line in lines if set(line["message"]) & set("({[")]


def test_the_observer_says_whom_it_awaits_and_then_ends_the_others(processes, tmp_path):
    observer, agents = launch(processes, tmp_path, {}, 1, "--peers", 3, "--patience", 4)
    assert observer.wait(120) == 3
    said = [json.loads(line)["message"] for line in observer.log.read_text().splitlines()]
    assert said[-2].startswith("waiting for") and said[-1].startswith("gave up on 2 of 3 peers, as")
    assert [agent.wait(30) for agent in agents] == [0] * 4
    assert not any((tmp_path / "runs").iterdir())


@pytest.mark.parametrize("name", ["big_peer.{}.x7k2", "big-peer-{}", "big_peer_{}"])
async def test_absent_peers_are_named_by_docker_s_numbers(name):
    roster = Roster(None, "127.0.0.1")
    hello = calls.Hello("peer", TOKEN, "http://127.0.0.1:1", 1)
    come = {"peer": [Container(name.format(number), hello, 0.0) for number in (1, 3)]}
    roster.with_role = lambda role: come.get(role, [] if role == "source" else [None])
    with pytest.raises(RunError, match=r"on the source, 2 of 4 peers \(numbers 2, 4\), as"):
        await roster.gather(4, 0.0)

"""Leaving idle peers out of a slot changes nothing but the time that it takes."""

import msgspec
import pytest

import testbed
from peer.core import Peer
from peer.service import PeerService
from subspan import compiled
from testbed.engine.turns import InLockStep

pytestmark = pytest.mark.skipif(
    compiled.in_use(), reason="it patches methods, so test_compiled.py runs it from the source"
)

SMALL = {"content.packets": 8, "content.packet_size": 64, "protocol.heartbeat": 7}
CASES = {
    "calm": ("line:40", {}, {"content.size": 512}),
    "window": ("line:25", {}, {"content.size": 2048, "topology.rate": 0.7}),
    "attacker": ("line:25", {"attacker": [{"node": "20"}]}, {"content.size": 1024}),
    "faults": (
        "overlay:60",
        {
            "fault": [
                {"kind": "crash", "node": "50", "start": 2, "end": 30},
                {"kind": "loss", "rate": 0.3, "start": 5, "end": 9},
                {"kind": "outage", "service": "registrar", "start": 12, "end": 15},
            ]
        },
        {"content.size": 1024, "topology.rate": 0.6},
    ),
}


def played(monkeypatch, case):
    """The result, and the peers' turns to send and calls home."""
    graph, scenario, settings = CASES[case]
    sends, calls = [], []
    with monkeypatch.context() as patch:
        send, heartbeat = Peer.send, PeerService._heartbeat  # noqa: SLF001
        patch.setattr(Peer, "send", lambda *given: sends.append(1) or send(*given))

        def beat(service):
            call = heartbeat(service)
            calls.append((service.name, service.clock.slot, call.message.starved))
            return call

        patch.setattr(PeerService, "_heartbeat", beat)
        result = testbed.run(
            scenario, topology=graph, settings=SMALL | settings, transport="memory"
        )
    return msgspec.to_builtins(result) | {"timing": None}, sorted(calls, key=repr), len(sends)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.sampled(2)
def test_the_run_is_the_same_with_everybody_awake(monkeypatch, case):
    *sleepy, few = played(monkeypatch, case)
    settle = InLockStep.settle

    def everybody(turns, order):
        return settle(turns, msgspec.structs.replace(order, tell_all=True))

    monkeypatch.setattr(InLockStep, "settle", everybody)
    *wakeful, many = played(monkeypatch, case)
    assert sleepy == wakeful
    assert few < many * (0.5 if case == "calm" else 1)
